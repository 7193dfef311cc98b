// The charts' shared look. The colours are those of the report's figures.

export const MEASURED = "#0072B2";
export const NOW = "#D55E00";
export const THEORY = "#009E73";
export const MUTED = "#b8c0c8";

const CONFIG = { displayModeBar: false, responsive: true, doubleClick: "autosize" };

/** Plotly reads markup in its labels, so a user's text is escaped first. */
const literal = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

export const axis = (title, more = {}) => ({
  title: { text: literal(title), standoff: 8 },
  gridcolor: "#e9edf0",
  zeroline: false,
  automargin: true,
  ...more,
});

export function draw(node, traces, layout) {
  const shared = {
    margin: { t: 10, r: 10, b: 40, l: 50 },
    font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
  };
  return Plotly.react(node, traces, { ...shared, ...layout }, CONFIG);
}

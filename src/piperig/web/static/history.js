// A channel's history. Each zoom asks the service for that span, at a resolution that suits it.

import { get } from "./api.js";
import { MEASURED, axis, draw } from "./chart.js";
import { byId, option, reporting } from "./dom.js";
import { duration, inUnit, wallClock } from "./format.js";

const [chart, chooser] = [byId("history"), byId("channel")];
const BAND = { mode: "lines", line: { width: 0 }, hoverinfo: "skip", fillcolor: "#0072b226" };

let channels = {};
let span = {};
let latest = 0;

async function show(wanted = span) {
  span = wanted;
  const mine = ++latest;
  const history = await get("/api/history", { channel: chooser.value, ...span });
  if (mine !== latest) return;
  const { unit } = channels[chooser.value];
  const x = history.time.map(wallClock);
  const y = (values) => values.map((value) => inUnit(value, unit));
  const mode = x.length < 150 ? "lines+markers" : "lines";
  const traces = [
    { ...BAND, x, y: y(history.min) },
    { ...BAND, x, y: y(history.max), fill: "tonexty" },
    { x, y: y(history.mean), mode, name: "", line: { color: MEASURED, width: 1.5 } },
  ];
  await draw(chart, traces, {
    showlegend: false,
    xaxis: axis("", { type: "date", range: [history.start, history.end].map(wallClock) }),
    yaxis: axis(`${chooser.value} (${unit.text})`, { fixedrange: true }),
  });
  byId("resolution").textContent =
    `Mean and range over each ${duration(history.step)}. Drag to zoom; double-click for all.`;
}

/** Plotly gives a date on the wall clock, with as many of its parts as it needs. */
function unixTime(date) {
  const [day, time = "00:00"] = date.split(" ");
  return new Date(`${day}T${time.includes(":") ? time : `${time}:00`}`).getTime() / 1000;
}

async function zoomed(change) {
  const [start, end] = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
  if (start && end) await show({ start: unixTime(start), end: unixTime(end) });
  else if (change["xaxis.autorange"]) await show({});
}

async function showLast({ target }) {
  if (!("seconds" in target.dataset)) return;
  const status = await get("/api/status");
  const end = status.channels[chooser.value].time ?? status.time;
  await show(target.dataset.seconds ? { start: end - target.dataset.seconds, end } : {});
}

reporting(async () => {
  const status = await get("/api/status");
  channels = status.channels;
  chooser.replaceChildren(...Object.keys(channels).map((name) => option(name)));
  if (!chooser.value) return;
  chooser.value = Object.values(status.sections).at(-1)?.dp ?? chooser.value;
  await show();
  chart.on("plotly_relayout", reporting(zoomed));
  chooser.addEventListener("change", reporting(() => show()));
  byId("spans").addEventListener("click", reporting(showLast));
})();

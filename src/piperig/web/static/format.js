// SI numbers from the service, as people read them.

export const inUnit = (si, unit) => (si == null ? null : (si - unit.offset) / unit.scale);

export function number(x, digits = 4) {
  if (x == null) return "–";
  if (x !== 0 && Math.abs(x) < 1e-4) return x.toExponential(1);
  return Math.abs(x) >= 10 ** digits ? x.toFixed(0) : x.toPrecision(digits);
}

export function duration(seconds) {
  for (const [size, name] of [[86400, "days"], [3600, "h"], [60, "min"]]) {
    if (seconds >= 2 * size) return `${Math.round(seconds / size)} ${name}`;
  }
  return `${number(seconds, 2)} s`;
}

/** Unix seconds on the viewer's wall clock, as 2026-03-01 14:05:09.250. */
export function wallClock(time) {
  const offset = new Date(time * 1000).getTimezoneOffset() * 60;
  return new Date((time - offset) * 1000).toISOString().replace("T", " ").replace("Z", "");
}

export const day = (time) => wallClock(time).slice(0, 10);
export const minute = (time) => wallClock(time).slice(0, 16);
export const words = (name) => name.replaceAll("_", " ");

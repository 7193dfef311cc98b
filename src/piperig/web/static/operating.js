// The operating point, over the predicted system curve and the Moody chart.

import { get } from "./api.js";
import { MEASURED, MUTED, NOW, THEORY, axis, draw } from "./chart.js";
import { byId, option, reporting } from "./dom.js";
import { inUnit } from "./format.js";

let curves = null;

const line = (name, x, y, color) => ({ name, x, y, mode: "lines", line: { color, width: 2 } });

function markers(section, x, y) {
  const dots = (name, points, marker) => ({
    name,
    marker,
    mode: "markers",
    x: points.map(x),
    y: points.map(y),
  });
  return [
    dots("steady points", section.points, { color: MEASURED, size: 8 }),
    dots("now", section.now ? [section.now] : [], { color: NOW, size: 14, symbol: "diamond" }),
  ];
}

function drawSystem(section, [flowUnit, dpUnit]) {
  const x = (flow) => inUnit(flow, flowUnit);
  const y = (dp) => inUnit(dp, dpUnit);
  const traces = [
    line("predicted", curves.flow.map(x), curves.dp.map(y), THEORY),
    ...markers(section, (point) => x(point.flow), (point) => y(point.dp)),
  ];
  draw(byId("system-chart"), traces, {
    uirevision: curves.section,
    xaxis: axis(`Flow Q (${flowUnit.text})`, { rangemode: "tozero" }),
    yaxis: axis(`Δp (${dpUnit.text})`, { rangemode: "tozero" }),
  });
}

function drawMoody(section) {
  byId("moody-chart").hidden = !curves.moody.length;
  if (!curves.moody.length) return;
  const laws = curves.moody.map(({ label, own, factor }) => ({
    ...line(label, curves.re, factor, THEORY),
    ...(own ? {} : { line: { color: MUTED, width: 1 }, showlegend: false }),
  }));
  const points = markers(section, (point) => point.re, (point) => point.factor);
  const tickvals = [0.01, 0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.1];
  draw(byId("moody-chart"), [...laws, ...points], {
    uirevision: curves.section,
    xaxis: axis("Reynolds number Re", { type: "log", range: [2.7, 7], dtick: 1, exponentformat: "power" }),
    yaxis: axis("Darcy factor λ", { type: "log", range: [-2.1, -0.9], tickvals }),
  });
}

export const showOperatingPoint = reporting(async (status) => {
  const names = Object.keys(status.sections);
  const chooser = byId("section");
  byId("operating").hidden = !names.length;
  if (!names.length) return;
  if (names.join() !== [...chooser.options].map(({ value }) => value).join()) {
    chooser.replaceChildren(...names.map((name) => option(name)));
  }
  const section = status.sections[chooser.value];
  const reach = Math.max(section.now?.flow ?? 0, ...section.points.map(({ flow }) => flow));
  if (curves?.section !== chooser.value || reach > (curves.flow.at(-1) ?? Infinity)) {
    curves = await get("/api/curves", { section: chooser.value, flow: 1.3 * reach });
  }
  drawSystem(section, [section.flow, section.dp].map((name) => status.channels[name].unit));
  drawMoody(section);
});

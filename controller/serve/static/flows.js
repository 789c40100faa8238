// Power into the bus on the left and out of it on the right, each band as wide as its power.

import { show, svg } from "./dom.js";
import { power, UNKNOWN } from "./words.js";

const WIDTH = 400;
const BUS_HEIGHT = 84;
const LABEL_HEIGHT = 54;
const LABEL_WIDTH = 116;

function renewable(label, tone, kw, availableKw) {
  const curtailedKw = kw === null || availableKw === null ? 0 : availableKw - kw;
  return { label, tone, kw, note: curtailedKw > Math.max(1, 0.01 * availableKw) && `${power(curtailedKw)} curtailed` };
}

function sides({ flows, kind, battery, devices, has_own_load: hasOwnLoad, heat_value_per_kwh: heatValue }) {
  const has = (role) => devices.some((device) => device.role === role);
  const into = [];
  const outOf = [];
  // A flow that runs the other way changes sides, and its name.
  const either = (tone, kw, intoLabel, outLabel, restsInto) =>
    (kw === null || Math.abs(kw) < 0.5 ? restsInto : kw > 0)
      ? into.push({ label: intoLabel, tone, kw: kw && Math.abs(kw) })
      : outOf.push({ label: outLabel, tone, kw: kw && Math.abs(kw) });
  const minus = (kw) => kw && -kw;

  if (has("wind")) into.push(renewable("Wind", "wind", flows.wind_kw, flows.wind_available_kw));
  if (has("pv")) into.push(renewable("PV", "pv", flows.pv_kw, flows.pv_available_kw));
  if (kind === "island") into.push({ label: "Gensets", tone: "genset", kw: flows.genset_kw });
  if (kind === "grid") either(hasOwnLoad ? "grid" : "load", minus(flows.export_kw), "Import", "Export", false);
  if (kind === "island" || hasOwnLoad) either("load", minus(flows.load_kw), "Other", "Load", false);
  if (has("dump")) outOf.push({ label: heatValue ? "Heat" : "Dump load", tone: "dump", kw: flows.dump_kw });
  if (battery) either("battery", flows.battery_kw, "Battery", "Charging", true);
  return [into, outOf];
}

const totalKw = (side) => side.reduce((sum, flow) => sum + Math.max(0, flow.kw), 0);

function bands(side, isLeft, scale, height) {
  const edge = isLeft ? LABEL_WIDTH : WIDTH - LABEL_WIDTH;
  const [bus, bend] = [WIDTH / 2, (edge + WIDTH / 2) / 2];
  const x = isLeft ? edge - 8 : edge + 8;
  const widths = side.map((flow) => Math.max(0, flow.kw) * scale);
  const gap = (height - totalKw(side) * scale) / side.length;
  let [busTop, top] = [(height - totalKw(side) * scale) / 2, gap / 2];
  return side.map((flow, index) => {
    const width = Math.max(widths[index], 1);
    const [from, to, y] = [top, busTop, top + width / 2 - (flow.note ? 6 : 0)];
    top += widths[index] + gap;
    busTop += widths[index];
    const d = `M${edge},${from} C${bend},${from} ${bend},${to} ${bus},${to} v${width}
      C${bend},${to + width} ${bend},${from + width} ${edge},${from + width} Z`;
    return svg(
      "g",
      { class: flow.tone, "text-anchor": isLeft ? "end" : "start" },
      svg("path", { d, opacity: flow.kw >= 0.5 ? 0.85 : 0.3 }),
      svg("text", { x, y: y - 7, class: "label" }, flow.label),
      svg("text", { x, y: y + 14, class: flow.kw === null ? `figure ${UNKNOWN}` : "figure" }, power(flow.kw)),
      flow.note && svg("text", { x, y: y + 29, class: "note" }, flow.note),
    );
  });
}

export function showFlows(status) {
  const [into, outOf] = sides(status);
  const height = BUS_HEIGHT + LABEL_HEIGHT * Math.max(3, into.length, outOf.length);
  const scale = BUS_HEIGHT / Math.max(totalKw(into), totalKw(outOf), 100);
  const [x, y] = [WIDTH / 2, height / 2];
  show(
    "flows",
    svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${height}` },
      bands(into, true, scale, height),
      bands(outOf, false, scale, height),
      svg("rect", { class: "bus", x: x - 2, y: y - BUS_HEIGHT / 2 - 8, width: 4, height: BUS_HEIGHT + 16, rx: 2 }),
      svg("circle", { class: "bus", cx: x, cy: y, r: 11 }),
      svg("path", { class: "arrow", d: `M${x - 2},${y - 5} l5,5 l-5,5` }),
    ),
  );
}

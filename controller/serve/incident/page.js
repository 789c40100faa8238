// Draws the plots and shows one cycle. Users' text is set as text nodes, and is never given to Plotly.
"use strict";

const byId = (id) => document.getElementById(id);
const { moments, texts, curves, means, devices, ...marks } = JSON.parse(byId("data").textContent);

const INK = "#18222c";
const [WIND, PV, GENSET, BATTERY, LOAD, DUMP] = ["#2a9d8f", "#a9b832", "#8a7f76", "#6c5ce0", "#2f6db3", "#b07aa1"];
const PANELS = [
  { title: "Frequency, Hz", share: 2, format: ".3f", curves: [["frequency_hz", "Frequency", INK]] },
  {
    title: "Power, kW (battery discharge is positive)",
    share: 4,
    curves: [
      ["load_kw", "Load", LOAD],
      ["export_kw", "Export", INK],
      ["export_limit_kw", "Export limit", INK, "dot"],
      ["genset_kw", "Gensets", GENSET],
      ["wind_kw", "Wind", WIND],
      ["wind_available_kw", "Wind available", WIND, "dot"],
      ["pv_kw", "PV", PV],
      ["pv_available_kw", "PV available", PV, "dot"],
      ["battery_kw", "Battery", BATTERY],
      ["battery_setpoint_kw", "Battery set-point", BATTERY, "dot"],
      ["dump_kw", "Flexible loads", DUMP],
    ],
  },
  { title: "Reserve, kW", share: 1.5, curves: [["reserve_held_kw", "Reserve held", "#d98324"], ["reserve_needed_kw", "Reserve needed", "#d98324", "dot"]] },
  { title: "Battery charge, %", share: 1, scale: 100, format: ".1f", curves: [["soc", "Charge", BATTERY]] },
];
const GAP_SHARE = 0.5;
const AXIS = { gridcolor: "#e6e9ec", automargin: true, exponentformat: "none", separatethousands: true };
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };

// With a break wherever nothing was recorded, so that an outage is no ramp.
function points(name) {
  const rows = means.x.map((x, row) => [x, means.curves[name]?.[row] ?? null]);
  moments.forEach(({ x, stretch }, place) => {
    if (stretch !== moments[place - 1]?.stretch) rows.push([x, null]);
    rows.push([x, curves[name]?.[place] ?? null, place]);
  });
  return rows;
}

function trace([name, label, color, dash], { scale = 1, format = ",.0f" }, yaxis) {
  const rows = points(name);
  return rows.some(([, value]) => value !== null) && {
    name: label,
    yaxis,
    x: rows.map(([x]) => x),
    y: rows.map(([, value]) => value && value * scale),
    customdata: rows.map(([, , place]) => place),
    mode: rows.length < 5 ? "lines+markers" : "lines",
    line: { color, dash, width: 1.6, shape: dash ? "hv" : "linear" },
    hovertemplate: `%{y:${format}}`,
  };
}

const upright = (x0, x1, style) => ({ x0, x1, yref: "paper", y0: 0, y1: 1, layer: "below", ...style });
const SHAPES = [
  ...marks.gaps.map(([from, to]) => upright(from, to, { type: "rect", fillcolor: "#0000001a", line: { width: 0 } })),
  ...marks.alarms.slice(0, 200).map((x) => upright(x, x, { type: "line", line: { color: "#c21f2580", width: 1 } })),
];

async function draw(id, wanted) {
  const panels = wanted.filter((panel) => panel.curves.some((curve) => trace(curve, panel)));
  const whole = panels.reduce((sum, { share }) => sum + share + GAP_SHARE, -GAP_SHARE);
  const layout = {
    height: 100 + 66 * whole,
    margin: { l: 55, r: 10, t: 30, b: 40 },
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    hovermode: "x unified",
    legend: { orientation: "h", y: 0, yref: "container", yanchor: "bottom" },
    xaxis: { ...AXIS, type: "date", anchor: "free", range: [...marks.span], hoverformat: "%d %b %H:%M:%S" },
    shapes: SHAPES,
    annotations: [],
  };
  let top = whole;
  const data = panels.flatMap((panel, place) => {
    const number = place ? place + 1 : "";
    layout[`yaxis${number}`] = { ...AXIS, fixedrange: true, domain: [Math.max(0, top - panel.share) / whole, top / whole] };
    layout.annotations.push({ text: panel.title, x: 0, y: top / whole, xref: "paper", yref: "paper", xanchor: "left", yanchor: "bottom", showarrow: false });
    top -= panel.share + GAP_SHARE;
    return panel.curves.map((curve) => trace(curve, panel, `y${number}`)).filter(Boolean);
  });
  byId(id).hidden = !data.length;
  if (!data.length) return;
  byId(id).style.height = `${layout.height}px`;
  const chart = await Plotly.newPlot(id, data, layout, CONFIG);
  chart.on("plotly_click", ({ points: [point] }) => point.customdata >= 0 && goTo(point.customdata));
}

function element(tag, children, className = "") {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

const row = (cells, tone) => element("tr", cells.map((text) => element("td", [texts[text]])), tone);
const list = (title, lines) => lines.length ? [element("h3", [title]), element("ul", lines.map((text) => element("li", [texts[text]])))] : [];

function showMoment(wanted) {
  const place = Math.max(0, Math.min(moments.length - 1, wanted));
  const moment = moments[place];
  byId("place").value = place;
  byId("time").textContent = `${moment.time}, ${texts[moment.mode]}`;
  byId("sent").textContent = moment.shadow ? "What would have been sent" : "What was sent";
  byId("overview").replaceChildren(...moment.overview.map((cells) => row(cells)));
  byId("reasons").replaceChildren(...list("The battery", moment.battery), ...list("What was wrong", moment.problems));
  byId("devices").replaceChildren(...moment.devices.map((cells) => row(cells, texts[cells[2]].startsWith("believed") ? "" : "warn")));
}

function goTo(place) {
  showMoment(place);
  byId("moment").scrollIntoView({ behavior: "smooth" });
}

// A line of the log is written just after the cycle that it tells of.
const placeAt = (utcS) => Math.max(0, moments.findLastIndex((moment) => moment.utc_s <= utcS + 0.001));

function showDevice() {
  const [name, , role] = devices[byId("device").selectedIndex];
  const isPark = role === "wind" || role === "pv";
  const own = [[`said ${name}`, "Power that it reported", LOAD], [`sent ${name}`, isPark ? "Limit" : "Set-point", INK, "dot"]];
  draw("device-chart", [{ title: "kW", share: 2.5, curves: own }]);
}

draw("chart", PANELS);
if (moments.length) {
  byId("moment").hidden = byId("choice").hidden = false;
  byId("place").max = moments.length - 1;
  byId("place").oninput = () => showMoment(byId("place").valueAsNumber);
  byId("earlier").onclick = () => showMoment(byId("place").valueAsNumber - 1);
  byId("later").onclick = () => showMoment(byId("place").valueAsNumber + 1);
  showMoment(placeAt(marks.first_alarm?.utc_s ?? Infinity));
  for (const line of document.querySelectorAll("tr[data-s]")) line.onclick = () => goTo(placeAt(Number(line.dataset.s)));
  byId("device").append(...devices.map(([, label]) => element("option", [label])));
  byId("device").selectedIndex = Math.max(0, devices.findIndex(([name]) => name === marks.first_alarm?.subject));
  byId("device").onchange = showDevice;
  if (devices.length) showDevice();
}

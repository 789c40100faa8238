// The chart of history and plan, and the log.

import { byId, getJson, html, show } from "./dom.js";
import { key } from "./plant.js";
import { clock, stamp } from "./words.js";

const REFRESH_MS = 3000;

// Column, label, tone and style. Plotly reads markup in labels, so no user's text is ever given to it.
const CURVES = [
  ["wind_available_kw", "Wind available", "wind", "faint"],
  ["wind_kw", "Wind", "wind", "area"],
  ["pv_kw", "PV", "pv", "area"],
  ["genset_kw", "Gensets", "genset", "line"],
  ["load_kw", "Load", "load", "line"],
  ["export_kw", "Export", "load", "line"],
  ["battery_kw", "Battery", "battery", "area"],
];

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

let plotly = null;

// It is large, so it comes after all that matters more.
function loadPlotly() {
  plotly ??= new Promise((resolve, reject) => {
    const error = () => {
      plotly = null;
      reject(new Error("the chart's script did not load"));
    };
    document.head.append(html("script", { src: "plotly.js", load: () => resolve(window.Plotly), error }));
  });
  return plotly;
}

// A break wherever nothing was recorded, so that an outage is not drawn as a ramp.
function withGaps({ times_s: times, step_s: step }, values) {
  return times.flatMap((time, row) =>
    row && time - times[row - 1] > 2.5 * step ? [[times[row - 1] + step, null], [time, values[row]]] : [[time, values[row]]],
  );
}

function traces(history, status, aheadS, zone) {
  const { columns } = history;
  const peakKw = Math.max(...CURVES.flatMap(([name]) => (columns[name] ?? []).map(Math.abs)));
  const [unit, perKw] = peakKw < 2000 ? ["kW", 1] : ["MW", 0.001];
  const trace = (name, tone, style, points, yaxis = "y") => ({
    name,
    tone,
    style,
    yaxis,
    x: points.map(([time]) => stamp(time, zone)),
    y: points.map(([, value]) => value && value * (yaxis === "y" ? perKw : 100)),
    mode: "lines",
    line: {
      color: colour(tone),
      width: { faint: 1, area: 1.5 }[style] ?? 2,
      dash: { faint: "dot", plan: "4px,3px" }[style],
      shape: style === "plan" && yaxis === "y" ? "hv" : "linear",
    },
    fill: style === "area" ? "tozeroy" : "none",
    fillcolor: `${colour(tone)}30`,
    hovertemplate: yaxis === "y" ? `%{y:,.${unit === "MW" ? 2 : 0}f} ${unit}` : "%{y:.0f} %",
  });
  const isGrid = "export_kw" in columns;
  const data = CURVES.filter(([name]) => name in columns && !(isGrid && name === "load_kw")).map(
    ([name, label, tone, style]) => trace(label, tone, style, withGaps(history, columns[name])),
  );
  if (columns.soc) data.push(trace("Charge", "battery", "area", withGaps(history, columns.soc), "y2"));
  if (status?.plan && status.battery) {
    const { start_s: start, step_s: step, battery_kw: kw, soc } = status.plan;
    const ahead = (points) =>
      points.filter(([time]) => time <= status.time_s + aheadS).map(([time, value]) => [Math.max(time, status.time_s), value]);
    data.push(trace("Battery, planned", "battery", "plan", ahead([...kw, kw.at(-1)].map((value, n) => [start + n * step, value]))));
    data.push(trace("Charge, planned", "battery", "plan", ahead([status.battery.soc, ...soc].map((value, n) => [start + n * step, value])), "y2"));
  }
  return [data, unit];
}

function layout(unit, hasCharge, status, hours) {
  const axis = { gridcolor: colour("line"), zerolinecolor: colour("quiet"), fixedrange: true, automargin: true };
  const now = status?.plan && stamp(status.time_s, status.zone);
  const label = (text, x, xref, y, xanchor) => ({ text, x, xref, y, xanchor, yref: "paper", yanchor: "bottom", showarrow: false });
  return {
    margin: { l: 10, r: 10, t: 18, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: colour("quiet") },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    showlegend: false,
    dragmode: false,
    hovermode: "x unified",
    hoverlabel: { font: { color: colour("text") } },
    xaxis: { ...axis, type: "date", anchor: hasCharge ? "y2" : "y", tickformat: hours > 24 ? "%d %b" : "%H:%M", hoverformat: "%d %b %H:%M" },
    yaxis: { ...axis, domain: [hasCharge ? 0.3 : 0, 1], ticksuffix: ` ${unit}`, rangemode: "tozero" },
    yaxis2: { ...axis, domain: [0, 0.2], range: [0, 104], tickvals: [0, 50, 100], ticksuffix: " %", zeroline: false },
    shapes: now ? [{ type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, line: { color: colour("text"), width: 1 } }] : [],
    annotations: [now && label("now", now, "x", 1, "center"), hasCharge && label("Battery charge", 0, "paper", 0.2, "left")].filter(Boolean),
  };
}

function planInWords(status) {
  const { plan } = status;
  if (!plan) return "No plan: the controller acts on what it measures.";
  const at = (period) => clock(plan.start_s + period * plan.step_s, status);
  const duty = (kw) => (Math.abs(kw) < 1 ? "rests" : kw > 0 ? "discharges" : "charges");
  const turn = plan.battery_kw.findIndex((kw) => duty(kw) !== duty(plan.battery_kw[0]));
  const online = plan.gensets_online;
  const change = online.findIndex((units) => units !== online[0]);
  const parts = [
    status.battery && `the battery ${duty(plan.battery_kw[0])}${turn > 0 ? ` until ${at(turn)}, then ${duty(plan.battery_kw[turn])}` : ""}`,
    status.gensets.length > 0 && online.length > 0 && `gensets online: ${online[0]}${change > 0 ? `, then ${online[change]} from ${at(change)}` : ""}`,
  ];
  return `Plan, dashed: ${parts.filter(Boolean).join("; ")}.`;
}

async function showChart(status) {
  const hours = Number(byId("hours").value);
  const history = await getJson(`api/history?hours=${hours}`);
  const [data, unit] = traces(history, status, hours * 3600, status?.zone ?? "UTC");
  if (!data.length) return;
  const keyed = data.filter(({ yaxis, style }) => yaxis === "y" && style !== "plan");
  show("legend", keyed.map(({ tone, style, name }) => key(`${tone} ${style}`, name)), !status && html("span", {}, "Times are UTC"));
  const shape = layout(unit, data.some(({ yaxis }) => yaxis === "y2"), status, hours);
  const { react } = await loadPlotly();
  byId("chart").hidden = false;
  await react("chart", data, shape, { displayModeBar: false, responsive: true });
}

async function showLog(status) {
  const { events } = await getJson(`api/log?severity=${byId("severity").value}`);
  const stamps = events.map((event) => stamp(event.utc_s, status?.zone ?? "UTC").split(" "));
  const rows = events.map(({ severity, code, text }, row) => [
    stamps[row][0] !== stamps[row - 1]?.[0] && html("li", { class: "day" }, stamps[row][0], !status && " UTC"),
    html(
      "li",
      { title: code },
      html("time", {}, stamps[row][1]),
      html("span", { class: severity.toLowerCase() }, severity !== "INFO" && html("strong", {}, `${severity} `), text),
    ),
  ]);
  show("log", rows.length ? rows : html("li", { class: "quiet" }, "Nothing is logged."));
}

export function followPast(currentStatus) {
  let chartedMs = 0;
  async function refresh() {
    const status = currentStatus();
    // Days of history change slowly and cost more to read.
    const chartIsDue = byId("hours").value <= 24 || Math.abs(Date.now() - chartedMs) > 20 * REFRESH_MS;
    if (chartIsDue) chartedMs = Date.now();
    show("plan", status && planInWords(status));
    const results = await Promise.allSettled([showLog(status), chartIsDue && showChart(status)]);
    const failure = results.find(({ reason }) => reason)?.reason;
    show("history-problem", failure && `The history and the log are not up to date: ${failure.message}`);
  }
  async function forEver() {
    if (!document.hidden) await refresh();
    setTimeout(forEver, REFRESH_MS);
  }
  byId("hours").onchange = byId("severity").onchange = () => {
    chartedMs = 0;
    refresh();
  };
  forEver();
}

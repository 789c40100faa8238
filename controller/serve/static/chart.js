// History and plan on one time axis: power, the battery's charge, and the reserve or the price.

import { byId, html, show } from "./dom.js";
import { key } from "./figures.js";
import { stamp } from "./words.js";

// Plotly reads markup in labels, so no user's text is ever given to it.
const PANELS = [
  {
    share: 3,
    curves: [
      ["wind_available_kw", "Wind available", "wind", "faint"],
      ["wind_kw", "Wind", "wind", "area"],
      ["pv_kw", "PV", "pv", "area"],
      ["genset_kw", "Gensets", "genset", "line"],
      ["load_kw", "Load", "load", "line"],
      ["export_kw", "Export", "grid", "line"],
      ["dump_kw", "Flexible loads", "dump", "area"],
      ["battery_kw", "Battery", "battery", "area"],
      ["planned_kw", "Battery, planned", "battery", "plan"],
    ],
  },
  {
    title: "Battery charge",
    unit: [" %", 100, 0],
    axis: { range: [0, 104], dtick: 50 },
    curves: [["soc", "Charge", "battery", "area"], ["planned_soc", "Charge, planned", "battery", "plan"]],
  },
  {
    title: "Reserve held (shaded) and needed",
    curves: [["reserve_held_kw", "Reserve held", "quiet", "area"], ["reserve_needed_kw", "Reserve needed", "text", "line"]],
  },
  { title: "Price per MWh", unit: ["", 1, 2], curves: [["price_per_mwh", "Price", "quiet", "line"]] },
];
const GAP_SHARE = 0.5;
const LEAST_AHEAD_S = 600;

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

// Each curve's [time, value] pairs, with a break wherever nothing was recorded, so that an outage is no ramp.
function recorded({ times_s: times, step_s: step, columns }) {
  const points = (values) =>
    times.flatMap((time, row) => {
      const point = [time, values[row]];
      return row && time - times[row - 1] > 2.5 * step ? [[times[row - 1] + step, null], point] : [point];
    });
  return Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, points(values)]));
}

// The history is written some seconds late, and at first holds nothing, so the present comes from the status.
function withPresent(curves, status, stepS) {
  if (!status?.running) return curves;
  const { flows, battery, reserve, time_s: time } = status;
  const present = { ...flows, soc: battery?.soc, reserve_held_kw: reserve?.held_kw, reserve_needed_kw: reserve?.needed_kw, price_per_mwh: status.price_per_mwh };
  for (const [name, value] of Object.entries(present)) {
    const points = curves[name] ?? [];
    const last = points.at(-1)?.[0] ?? -Infinity;
    if (typeof value !== "number" || time <= last) continue;
    curves[name] = [...points, ...(points.length && time - last > 2.5 * stepS + 10 ? [[last + stepS, null]] : []), [time, value]];
  }
  return curves;
}

function planned(status, aheadS) {
  if (!status?.plan || !status.battery) return {};
  const { start_s: start, step_s: step, battery_kw: kw, soc } = status.plan;
  const end = status.time_s + aheadS;
  const points = (values, isSteps) => {
    const all = values.map((value, period) => [Math.max(start + period * step, status.time_s), value]);
    const shown = all.filter(([time]) => time <= end);
    const [[from, was], next] = [shown.at(-1), all[shown.length]];
    return next ? [...shown, [end, isSteps ? was : was + ((next[1] - was) * (end - from)) / (next[0] - from)]] : shown;
  };
  return { planned_kw: points([...kw, kw.at(-1)], true), ...(soc.length && { planned_soc: points([status.battery.soc, ...soc]) }) };
}

function trace([column, name, tone, style], points, [suffix, scale, decimals], yaxis, onAxis) {
  return {
    name,
    yaxis,
    x: points.map(([time]) => onAxis(time)),
    y: points.map(([, value]) => value && value * scale),
    mode: points.length < 3 && style !== "plan" ? "lines+markers" : "lines",
    line: {
      color: colour(tone),
      width: { faint: 1, area: 1.2 }[style] ?? 1.8,
      dash: { faint: "dot", plan: "4px,3px" }[style],
      shape: column === "planned_kw" ? "hv" : "linear",
    },
    fill: style === "area" ? "tozeroy" : "none",
    fillcolor: `${colour(tone)}30`,
    hovertemplate: `%{y:,.${decimals}f}${suffix}`,
  };
}

const offsetS = (time, zone) => Date.parse(`${stamp(time, zone).replace(" ", "T")}Z`) / 1000 - Math.floor(time);

// The whole axis keeps today's offset from UTC: in the site's own time, the autumn's repeated hour would overlap itself.
function timeAxis(curves, status) {
  const times = Object.values(curves).flatMap((points) => points.length ? [points[0][0], points.at(-1)[0]] : []);
  const offset = status ? offsetS(status.time_s, status.zone) : 0;
  const changes = status && times.some((time) => offsetS(time, status.zone) !== offset);
  return {
    onAxis: (time) => stamp(time + offset, "UTC"),
    note: status ? changes && "The clocks change in this span; all times are by the clock as it is now" : "Times are UTC",
  };
}

const label = (text, x, xref, y, xanchor) => ({ text, x, xref, y, xanchor, yref: "paper", yanchor: "bottom", showarrow: false });

export async function showChart(history, status, hours) {
  const past = withPresent(recorded(history), status, history.step_s);
  // A young history is not squeezed into a corner by hours of plan.
  const recordedS = status ? status.time_s - (history.times_s[0] ?? status.time_s) : 0;
  const curves = { ...past, ...planned(status, Math.min((hours * 3600) / 2, Math.max(LEAST_AHEAD_S, 3 * recordedS))) };
  const panels = PANELS.map((panel) => ({ share: 1, ...panel, curves: panel.curves.filter(([column]) => column in curves) }))
    .filter((panel) => panel.curves.length);
  if (!panels.length) return;
  const { onAxis, note } = timeAxis(curves, status);
  const keys = PANELS[0].curves.filter(([column]) => column in past);
  show("legend", keys.map(([, name, tone, style]) => key(`${tone} ${style}`, name)), note && html("span", {}, note));

  const peakKw = Math.max(...keys.flatMap(([column]) => past[column].map(([, kw]) => Math.abs(kw))));
  const powerUnit = peakKw < 2000 ? [" kW", 1, 0] : [" MW", 0.001, 2];
  const axis = { gridcolor: colour("line"), fixedrange: true, automargin: true, ticklabelstandoff: 4 };
  const layout = {
    margin: { l: 10, r: 10, t: 18, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: colour("quiet") },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    showlegend: false,
    dragmode: false,
    hovermode: "x unified",
    hoverlabel: { font: { color: colour("text") } },
    xaxis: { ...axis, type: "date", anchor: "free", tickformat: hours > 24 ? "%d %b<br>%H:%M" : "%H:%M", tickformatstops: [{ dtickrange: [null, 59_000], value: "%H:%M:%S" }], hoverformat: "%d %b %H:%M" },
    annotations: [],
  };
  const whole = panels.reduce((sum, { share }) => sum + share + GAP_SHARE, -GAP_SHARE);
  let top = whole;
  const data = panels.flatMap(({ share, title, unit = powerUnit, ...panel }, place) => {
    const number = place ? place + 1 : "";
    const domain = [Math.max(0, top - share) / whole, top / whole];
    layout[`yaxis${number}`] = { ...axis, domain, ticksuffix: unit[0], rangemode: "tozero", nticks: 2 + 2 * share, zerolinecolor: colour("quiet"), ...panel.axis };
    if (title) layout.annotations.push(label(title, 0, "paper", top / whole, "left"));
    top -= share + GAP_SHARE;
    return panel.curves.map((curve) => trace(curve, curves[curve[0]], unit, `y${number}`, onAxis));
  });
  if (curves.planned_kw) {
    const now = onAxis(status.time_s);
    layout.shapes = [{ type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, line: { color: colour("text"), width: 1 } }];
    layout.annotations.push(label("now", now, "x", 1, "center"));
  }
  const { react } = await loadPlotly();
  byId("chart").hidden = false;
  await react("chart", data, layout, { displayModeBar: false, responsive: true });
}

// Keeps the chart, the plan's summary and the log up to date.

import { showChart } from "./chart.js";
import { byId, getJson, html, show } from "./dom.js";
import { clock, count, stamp } from "./words.js";

const REFRESH_MS = 2000;

function planInWords(status) {
  const { plan } = status;
  if (!plan) return "No plan: the controller acts on what it measures.";
  const at = (period) => clock(plan.start_s + period * plan.step_s, status);
  // A plan with no state of charge gives leave, and the battery goes as far as its energy allows.
  const [up, down] = plan.soc.length ? ["charges", "discharges"] : ["may charge", "may discharge"];
  const duty = (kw) => (Math.abs(kw) < 1 ? "rests" : kw > 0 ? down : up);
  const turn = plan.battery_kw.findIndex((kw) => duty(kw) !== duty(plan.battery_kw[0]));
  const online = plan.gensets_online;
  const change = online.findIndex((units) => units !== online[0]);
  const parts = [
    status.battery && `the battery ${duty(plan.battery_kw[0])}${turn > 0 ? ` until ${at(turn)}, then ${duty(plan.battery_kw[turn])}` : ""}`,
    status.gensets.length > 0 && online.length > 0 && `${online[0] ? count(online[0], "genset") : "no genset"} online${change > 0 ? `, then ${online[change] || "none"} from ${at(change)}` : ""}`,
  ];
  return `The plan${status.shadow ? ", which nothing follows" : ""}: ${parts.filter(Boolean).join("; ")}.`;
}

async function showHistory(status) {
  const hours = Number(byId("hours").value);
  let history = { times_s: [], step_s: 0, columns: {} };
  try {
    history = await getJson(`api/history?hours=${hours}`);
  } finally {
    if (history.step_s || byId("chart").hidden) await showChart(history, status, hours);
  }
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

export function followPast(currentSight) {
  let chartedMs = 0;
  async function refresh() {
    const { state, status: last } = currentSight();
    // A plan that nobody is following is not shown.
    const status = last && (state === "live" ? last : { ...last, plan: null });
    // Days of history change slowly and cost more to read.
    const chartIsDue = byId("hours").value <= 24 || Math.abs(Date.now() - chartedMs) > 30 * REFRESH_MS;
    if (chartIsDue) chartedMs = Date.now();
    show("plan", state === "live" && planInWords(status));
    const results = await Promise.allSettled([showLog(status), chartIsDue && showHistory(status)]);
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

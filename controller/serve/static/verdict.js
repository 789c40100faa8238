// The one line that says whether to get out of bed, and the alarms behind it.

import { byId, html, show } from "./dom.js";
import { acknowledge, shelve } from "./steering.js";
import { clock, count, duration, power, sentence, stamp } from "./words.js";

const MODES = {
  starting: "The controller is starting and moves no power yet.",
  degraded: "Running on the devices that are left.",
  safe: "The balance of power is unknown.",
};

export function reserveShortKw({ reserve }) {
  const shortKw = reserve ? reserve.needed_kw - reserve.held_kw : 0;
  return shortKw >= 1 ? shortKw : 0;
}

const stands = (alarm) => alarm.state === "raised" || alarm.state === "acknowledged";

function staleVerdict({ state, problem, status, age_s }) {
  const when = status && (age_s === null ? `from ${stamp(status.time_s, status.zone)}` : `${duration(age_s)} old`);
  const age = when && `The figures below are ${when}.`;
  if (state === "lost") {
    return ["stale", "No connection to the site", [age, "The controller may well be running."]];
  }
  const headline = state === "stalled" ? "The controller has stalled" : "No controller is answering";
  return ["alarm", headline, [age, html("span", { class: "cause" }, problem)]];
}

function liveVerdict(status) {
  const standing = status.alarms.filter(stands);
  const alarms = standing.filter((alarm) => alarm.severity === "ALARM").length;
  const inState = (state) => status.alarms.filter((alarm) => alarm.state === state).length;
  const short = reserveShortKw(status);
  const { load_kw: loadKw, export_kw: exportKw } = status.flows;
  const isDark = status.alarms.some(({ code, cleared_s: clearedS }) => code === "island.dark" && clearedS === null);
  const headline = [
    status.by_hand && "Run by hand",
    isDark ? "Blackout" : status.mode === "safe" && "Safe state",
    alarms && count(alarms, "alarm"),
    standing.length > alarms && count(standing.length - alarms, "warning"),
  ].filter(Boolean).join(", ");
  const notes = [
    isDark ? "The island has no power." : MODES[status.mode],
    loadKw !== null && `Serving ${power(loadKw)}.`,
    exportKw !== null && `${exportKw <= -0.5 ? "Importing" : "Exporting"} ${power(Math.abs(exportKw))}.`,
    status.diesel_off?.is_off && "Every genset is off.",
    status.shadow && "The controller only watches: it writes to no device.",
    short ? `Reserve is ${power(short)} short.` : status.reserve && "Reserve is held.",
    inState("cleared") && `${count(inState("cleared"), "alarm")} came and went.`,
    inState("shelved") && `${count(inState("shelved"), "alarm")} shelved.`,
    status.orders.length > 3 ? `${status.orders.length} orders are in force.` : status.orders.map((order) => `Order in force: ${order.text}.`),
  ];
  if (headline) return [alarms || isDark || status.mode === "safe" ? "alarm" : "warn", headline, notes];
  if (status.mode !== "normal") return ["warn", sentence(status.mode), notes];
  if (short) return ["warn", "Short of reserve", notes];
  return status.shadow ? ["stale", "Shadow mode", notes] : ["good", "Running normally", notes];
}

export function showVerdict(sight) {
  const [tone, headline, notes] = sight.state === "live" ? liveVerdict(sight.status) : staleVerdict(sight);
  byId("verdict").className = tone;
  show("verdict", html("strong", {}, headline), html("p", {}, notes.flat().map((note) => note && [note, " "])));
  document.title = `${headline} · ${sight.status?.site ?? "bessctl"}`;
}

function alarmRow(alarm, status, canSteer) {
  const life = {
    raised: "not acknowledged",
    acknowledged: `acknowledged by ${alarm.acknowledged_by}`,
    shelved: alarm.shelved_until_s && `shelved until ${clock(alarm.shelved_until_s, status)}`,
    cleared: alarm.cleared_s && `cleared at ${clock(alarm.cleared_s, status)}`,
  }[alarm.state];
  const folded = [...new Set(alarm.folded.map(([code, subject]) => subject || code))].join(", ");
  const shelved = alarm.state === "shelved";
  const button = (label, click) => html("button", { click, "data-alarm": alarm.id }, label);
  return html(
    "article",
    { class: `${alarm.severity.toLowerCase()} ${alarm.state}` },
    html("span", { class: "tag" }, stands(alarm) ? alarm.severity : alarm.state.toUpperCase()),
    html(
      "div",
      {},
      html("h3", {}, alarm.text),
      alarm.now && html("p", {}, `Now: ${alarm.now}.`),
      stands(alarm) && html("p", {}, alarm.advice),
      html("p", { class: "quiet" }, `Raised ${clock(alarm.raised_s, status)} · ${life} · ${alarm.code}`, folded && ` · covers ${folded}`),
    ),
    canSteer && html(
      "div",
      { class: "buttons" },
      (alarm.state === "raised" || alarm.state === "cleared") && button("Acknowledge", () => acknowledge(alarm)),
      alarm.state !== "cleared" && button(shelved ? "Unshelve" : "Shelve", () => shelve(alarm, !shelved)),
    ),
  );
}

export function showAlarms(status, canSteer) {
  const rows = (wanted) => status.alarms.filter(wanted).map((alarm) => alarmRow(alarm, status, canSteer));
  const unseen = status.alarms.filter(({ state }) => state === "raised" || state === "cleared").length;
  const all = canSteer && unseen > 2 && html("div", { class: "buttons" }, html("button", { click: () => acknowledge({ id: null, text: "every alarm" }) }, "Acknowledge all"));
  show("alarms", rows(stands), all);
  show("quiet-alarms", rows((alarm) => !stands(alarm)));
}

// A tile for each feeder, and for each device where several make up a total.

import { html, show } from "./dom.js";
import { bar } from "./figures.js";
import { count, power, sentence, UNKNOWN } from "./words.js";

const GROUPS = [
  ["wind", "Turbines", "wind"],
  ["pv", "PV inverters", "pv"],
  ["dump", "Flexible loads", "dump"],
  ["meter", "Meters", "load"],
];
const STATE_TONES = { lost: "alarm", faulty: "alarm", out_of_service: "warn", stopped: "quiet", resting: "quiet", asleep: "quiet" };
const FEEDER_TONES = { closed: "", closing: "warn", opening: "alarm", shed: "alarm", left_open: "warn", [UNKNOWN]: "alarm" };

export const stateText = (state) => state.replaceAll("_", " ");

const ofRole = (devices, role) => devices.filter((device) => device.role === role);

export const hasTile = ({ role }, devices) =>
  role === "feeder" || (GROUPS.some(([each]) => each === role) && ofRole(devices, role).length > 1);

function tile({ name, state, why, power_kw: kw }, tone, ...more) {
  return html(
    "li",
    { class: tone, title: why ?? "" },
    html("p", {}, html("strong", {}, name), html("span", {}, kw === null ? "–" : power(kw))),
    more,
    html("small", {}, stateText(state)),
  );
}

// "3 working, 1 resting"
function tally(members) {
  const states = members.map(({ state }) => state);
  return [...new Set(states)].map((state) => `${states.filter((each) => each === state).length} ${stateText(state)}`).join(", ");
}

// One line for each cause, however many devices share it.
function causes(members) {
  const told = members.filter(({ why }) => why);
  return [...new Set(told.map(({ why }) => why))].map((why) => {
    const names = told.filter((member) => member.why === why).map(({ name }) => name);
    return html("p", { class: "quiet" }, html("strong", {}, names.length > 6 ? count(names.length, "device") : names.join(", ")), `: ${why}`);
  });
}

const card = (title, members, tiles) =>
  html(
    "section",
    { class: "card", style: `flex: ${members.length} 1 ${Math.min(members.length, 9) * 140 + 32}px` },
    html("div", { class: "title" }, html("h2", {}, title), html("p", { class: "quiet" }, sentence(tally(members)))),
    html("ul", { class: "tiles" }, tiles),
    causes(members),
  );

export function showMembers({ devices, feeders }) {
  const inOrder = feeders.toSorted((one, other) => one.priority - other.priority);
  show(
    "members",
    feeders.length > 0 && card("Feeders, the most important first", inOrder, inOrder.map((feeder) => tile(feeder, FEEDER_TONES[feeder.state] ?? ""))),
    GROUPS.map(([role, title, tone]) => {
      const members = ofRole(devices, role);
      const gauge = (each) => role !== "meter" && bar([[tone, each.power_kw]], each.rated_kw, each.state === "curtailed" && each.available_kw);
      return members.length > 1 && card(title, members, members.map((each) => tile(each, STATE_TONES[each.state] ?? "", gauge(each))));
    }),
  );
}

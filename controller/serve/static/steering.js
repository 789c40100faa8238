// The dialog through which every change goes. The token is kept in this tab's memory alone.

import { byId, html, show } from "./dom.js";
import { sentence } from "./words.js";

const HOURS = [[0.25, "15 minutes"], [1, "1 hour"], [4, "4 hours"], [12, "12 hours"], [24, "24 hours"], [168, "7 days"]];
const ENDLESS = ["endless", "Until it is cancelled"];

const field = (label, input) => html("label", {}, label, input);

const choice = (id, options, attributes = {}) =>
  html("select", { id, ...attributes }, options.map(([value, label]) => html("option", { value }, label)));

function durationField(choices = HOURS, chosen = 1) {
  const select = choice("for", choices);
  select.value = chosen;
  return field("For", select);
}

const chosenSeconds = () => (byId("for").value === ENDLESS[0] ? null : 3600 * byId("for").value);

// Gives what the operator must still read, if anything, and whether it was done.
async function post(verb, body) {
  let reply;
  try {
    reply = await fetch(`api/${verb}`, {
      method: "POST",
      headers: { Authorization: `Bearer ${byId("token").value.trim()}`, "Content-Type": "application/json" },
      body: JSON.stringify({ ...body, by: byId("by").value }),
      signal: AbortSignal.timeout(10000),
    });
  } catch {
    return ["No answer came, so it may or may not have been done. Look at the page before you try again.", false];
  }
  if (!reply.ok) return [await reply.text(), false];
  const { done, saved, warnings } = await reply.json();
  return [(saved === false || warnings.length > 0) && sentence(done), true];
}

function ask(question, fields, verb, body) {
  show("question", question);
  byId("fields").replaceChildren(...fields);
  show("refusal");
  byId("form").className = "";
  show("back", "Back");
  byId("back").onclick = () => byId("dialog").close();
  byId("form").onsubmit = async (event) => {
    event.preventDefault();
    byId("confirm").disabled = true;
    const [message, isDone] = await post(verb, body());
    byId("confirm").disabled = false;
    show("refusal", message);
    byId("form").className = isDone ? "answered" : "";
    if (isDone) show("back", "Close");
    if (!message) byId("dialog").close();
  };
  byId("dialog").showModal();
}

export const acknowledge = ({ id, text }) => ask(`Acknowledge: ${text}`, [], "acknowledge", () => ({ id }));

export const cancel = ({ id, text }) => ask(`Cancel: ${text}`, [], "cancel", () => ({ id }));

export const consent = () =>
  ask("Make the island live again?", [html("p", {}, "Confirm only once you know that nobody is working on the network.")], "order", () => ({
    kind: "black-start",
    for_s: 3600,
  }));

export function shelve({ id, text }, onto) {
  if (onto) ask(`Shelve: ${text}`, [durationField()], "shelve", () => ({ id, for_s: chosenSeconds() }));
  else ask(`Unshelve: ${text}`, [], "shelve", () => ({ id, for_s: 0 }));
}

export function newOrder({ status, strategies }) {
  const pick = (label, names) => () =>
    field(label, choice("value", [["", "Choose…"], ...names.map((name) => [name, name])], { required: "" }));
  const genset = status.gensets.length > 0 && pick("Genset", status.gensets.map(({ name }) => name));
  const limit = () => field("Limit, kW", html("input", { id: "value", type: "number", min: 0, step: "any", required: "" }));
  const none = () => "";
  const [timed, openEnded] = [() => durationField(), () => durationField([ENDLESS, ...HOURS], ENDLESS[0])];
  const kinds = [
    ["hold-battery", "Hold the battery", status.battery && none, timed],
    ["keep-on", "Keep a genset on", genset, timed],
    ["no-diesel-off", "Never stop the last genset", status.diesel_off && none, openEnded],
    ["out-of-service", "Take a device out of service", pick("Device", status.devices.map(({ name }) => name)), openEnded],
    ["export-limit", "Lower the export limit", status.kind === "grid" && limit, timed],
    ["strategy", "Change the strategy", pick("Strategy", strategies), timed],
    ["by-hand", "Run the plant by hand: the controller sends nothing", none, () => durationField([ENDLESS], ENDLESS[0])],
  ].filter(([, , valueField]) => valueField);
  const fieldsOf = (place) => kinds[place].slice(2).map((make) => make());
  const slot = html("div", { class: "fields" }, fieldsOf(0));
  const kind = choice("kind", kinds, { change: () => slot.replaceChildren(...fieldsOf(kind.selectedIndex)) });
  const value = () => (kind.value === "export-limit" ? byId("value").valueAsNumber : (byId("value")?.value ?? null));
  ask(`Give an order to ${status.site}`, [field("Order", kind), slot], "order", () => ({
    kind: kind.value,
    value: value(),
    for_s: chosenSeconds(),
  }));
}

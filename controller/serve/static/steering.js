// The dialog through which every change goes. The token is kept in this tab's memory alone.

import { byId, html, show } from "./dom.js";

const HOURS = [[0.25, "15 minutes"], [1, "1 hour"], [4, "4 hours"], [12, "12 hours"], [24, "24 hours"]];

const field = (label, input) => html("label", {}, label, input);

const choice = (id, options, attributes = {}) =>
  html("select", { id, ...attributes }, options.map(([value, label]) => html("option", { value }, label)));

function durationField() {
  const select = choice("for", HOURS);
  select.value = 1;
  return field("For", select);
}

const chosenSeconds = () => 3600 * byId("for").value;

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
    return "No answer came, so it may or may not have been done. Look at the page before you try again.";
  }
  return reply.ok ? null : reply.text();
}

function ask(question, fields, verb, body) {
  show("question", question);
  byId("fields").replaceChildren(...fields);
  show("refusal");
  byId("back").onclick = () => byId("dialog").close();
  byId("form").onsubmit = async (event) => {
    event.preventDefault();
    byId("confirm").disabled = true;
    const refusal = await post(verb, body());
    byId("confirm").disabled = false;
    show("refusal", refusal);
    if (!refusal) byId("dialog").close();
  };
  byId("dialog").showModal();
}

export const acknowledge = ({ id, text }) => ask(`Acknowledge: ${text}`, [], "acknowledge", () => ({ id }));

export const cancel = ({ id, text }) => ask(`Cancel: ${text}`, [], "cancel", () => ({ id }));

export function shelve({ id, text }, onto) {
  if (onto) ask(`Shelve: ${text}`, [durationField()], "shelve", () => ({ id, for_s: chosenSeconds() }));
  else ask(`Unshelve: ${text}`, [], "shelve", () => ({ id, for_s: 0 }));
}

export function newOrder({ status, strategies }) {
  const pick = (label, names) => () =>
    field(label, choice("value", [["", "Choose…"], ...names.map((name) => [name, name])], { required: "" }));
  const genset = status.gensets.length > 0 && pick("Genset", status.gensets.map(({ name }) => name));
  const limit = () => field("Limit, kW", html("input", { id: "value", type: "number", min: 0, step: "any", required: "" }));
  const kinds = [
    ["hold-battery", "Hold the battery", status.battery && (() => "")],
    ["keep-on", "Keep a genset on", genset],
    ["out-of-service", "Take a genset out of service", genset],
    ["export-limit", "Lower the export limit", status.kind === "grid" && limit],
    ["strategy", "Change the strategy", pick("Strategy", strategies)],
  ].filter(([, , valueField]) => valueField);
  const slot = html("div", {}, kinds[0][2]());
  const kind = choice("kind", kinds, { change: () => slot.replaceChildren(kinds[kind.selectedIndex][2]()) });
  const value = () => (kind.value === "export-limit" ? byId("value").valueAsNumber : (byId("value")?.value ?? null));
  ask(`Give an order to ${status.site}`, [field("Order", kind), slot, durationField()], "order", () => ({
    kind: kind.value,
    value: value(),
    for_s: chosenSeconds(),
  }));
}

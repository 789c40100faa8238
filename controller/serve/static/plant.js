// The cards for reserve, export, the battery, gensets, devices and orders.

import { byId, html, show } from "./dom.js";
import { cancel } from "./steering.js";
import { reserveShortKw } from "./verdict.js";
import { clock, count, number, percent, power, sentence, UNKNOWN } from "./words.js";

const share = (value, full) => `${Math.min(100, Math.max(0, (100 * value) / (full || 1))).toFixed(1)}%`;

// `parts` are pairs of a tone and a value. `mark` is a limit or a target.
function bar(parts, full, mark) {
  return html(
    "div",
    { class: "bar" },
    parts.map(([tone, value]) => html("i", { class: tone, style: `width:${share(value, full)}` })),
    mark > 0 && html("b", { style: `left:${share(mark, full)}` }),
  );
}

const figure = (text, aside, tone = "") =>
  html("p", { class: "reading" }, html("strong", { class: text === UNKNOWN ? "warn" : tone }, text), " ", aside);

export const key = (tone, text) => html("span", {}, html("i", { class: tone }), text);

function showReserve(status) {
  const { reserve } = status;
  if (!reserve) return show("reserve", status.kind === "island" && [html("h2", {}, "Reserve"), figure(UNKNOWN)]);
  const parts = [["genset", reserve.gensets_kw], ["battery", reserve.battery_kw]];
  return show(
    "reserve",
    html("h2", {}, "Reserve"),
    figure(power(reserve.held_kw), `held, ${power(reserve.needed_kw)} needed`, reserveShortKw(status) ? "alarm" : ""),
    bar(parts, 1.08 * Math.max(reserve.held_kw, reserve.needed_kw), reserve.needed_kw),
    html(
      "p",
      { class: "legend" },
      key("genset", `Gensets ${power(reserve.gensets_kw)}`),
      status.battery && key("battery", `Battery ${power(reserve.battery_kw)}`),
    ),
  );
}

function showExport({ kind, flows, export_limit_kw: limitKw, price_per_mwh: price, currency }) {
  show("export", kind === "grid" && [
    html("h2", {}, "Export"),
    figure(power(flows.export_kw), `of a ${power(limitKw)} limit`, flows.export_kw > 1.01 * limitKw + 1 ? "alarm" : ""),
    bar([["load", flows.export_kw]], 1.08 * Math.max(limitKw, flows.export_kw), limitKw),
    html("p", { class: "quiet" }, price === null ? "No price for now" : `Price ${number(price, 2)} ${currency}/MWh`),
  ]);
}

function showBattery({ battery, flows, modules }) {
  const heard = modules.filter(({ soc }) => soc !== null).length;
  const kw = flows.battery_kw;
  const doing = Math.abs(kw) < 0.5 ? "at rest" : `${kw > 0 ? "discharging" : "charging"} at ${power(Math.abs(kw))}`;
  show("battery", battery && [
    html("h2", {}, "Battery"),
    figure(percent(battery.soc), kw !== null && doing),
    bar([["battery", battery.soc]], 1),
    html("p", { class: "quiet" }, sentence(battery.why)),
    heard < modules.length && html("p", { class: "warn" }, `${heard} of ${count(modules.length, "module")} in use`),
  ]);
}

function gensetRow(unit, { alarms, orders }) {
  const alarm = alarms.find(({ subject, cleared_s }) => subject === unit.name && cleared_s === null);
  const out = orders.some(({ kind, value }) => kind === "out-of-service" && value === unit.name);
  const stopped = unit.phase === "stopped";
  const unfit = unit.phase === UNKNOWN || unit.ready === false;
  const phase = !stopped ? unit.phase : unit.reason === "tripped" && alarm ? "tripped" : out ? "out of service" : unfit ? "not ready" : "stopped";
  const tone = alarm ? alarm.severity.toLowerCase() : unfit || out ? "warn" : stopped ? "quiet" : "";
  const steady = ["stopped", "online", UNKNOWN].includes(unit.phase);
  const telling = unit.why && (!steady || unit.why.startsWith("out of service"));
  return html(
    "li",
    { title: unit.why ?? "" },
    html("strong", {}, unit.name),
    html("span", { class: tone }, phase),
    bar([["genset", unit.power_kw]], unit.max_kw),
    html("span", { class: "amount" }, unit.power_kw ? power(unit.power_kw) : "–"),
    telling && html("small", { class: "quiet" }, sentence(unit.why)),
  );
}

function showGensets(status) {
  show("gensets", status.gensets.length > 0 && [
    html("h2", {}, "Gensets"),
    html("ul", {}, status.gensets.map((unit) => gensetRow(unit, status))),
  ]);
}

function showDevices({ devices, modules }) {
  const faulty = devices.filter((device) => !device.trusted || device.problem);
  const chip = (device) => {
    const soc = modules.find(({ name }) => name === device.name)?.soc ?? null;
    return html("li", { class: faulty.includes(device) ? "alarm" : "" }, device.name, soc !== null && html("small", {}, ` ${percent(soc)}`));
  };
  show(
    "devices",
    html("h2", {}, "Devices"),
    html("p", { class: "quiet" }, `${devices.length - faulty.length} of ${count(devices.length, "device")} in order`),
    html("ul", { class: "chips" }, devices.map(chip)),
    faulty.map((device) => html("p", {}, html("strong", {}, device.name), ` ${device.problem ?? "is not trusted"}`)),
  );
}

function showOrders(status, readOnly, canSteer) {
  const rows = status.orders.map((order) =>
    html(
      "li",
      {},
      html("div", {}, html("strong", {}, order.text), html("p", { class: "quiet" }, `Until ${clock(order.expires_s, status)} · ${order.by}`)),
      canSteer && html("button", { click: () => cancel(order), "data-order": order.id }, "Cancel"),
    ),
  );
  show("orders", rows.length ? rows : html("li", {}, "None in force."));
  byId("read-only").hidden = !readOnly;
  byId("new-order").hidden = !canSteer;
}

export function showPlant(status, readOnly, canSteer) {
  showReserve(status);
  showExport(status);
  showBattery(status);
  showGensets(status);
  showDevices(status);
  showOrders(status, readOnly, canSteer);
}

// The cards for reserve, export, the battery, gensets, devices and orders.

import { byId, html, show } from "./dom.js";
import { bar, figure, key } from "./figures.js";
import { hasTile, showMembers, stateText } from "./members.js";
import { cancel, consent } from "./steering.js";
import { reserveShortKw } from "./verdict.js";
import { clock, count, number, percent, power, sentence, UNKNOWN } from "./words.js";

const MOST_FAULTS = 8;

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

function showExport(status) {
  const { flows, export_limit_kw: limitKw, month_peak_kw: peakKw, price_per_mwh: price, import_price_per_mwh: importPrice } = status;
  const [exportKw, importKw] = [flows.export_kw, -flows.export_kw];
  const perMwh = (value) => `${number(value, 2)} ${status.currency}/MWh`;
  const prices = [
    price !== null && `${importPrice === null ? "Price" : "Exports earn"} ${perMwh(price)}`,
    importPrice !== null && `Imports cost ${perMwh(importPrice)}`,
  ].filter(Boolean);
  const importing = [
    html("h2", {}, "Import"),
    figure(power(importKw), `from the grid; the export limit is ${power(limitKw)}`),
    peakKw !== null && bar([["load", importKw]], 1.08 * Math.max(peakKw, importKw), peakKw),
  ];
  const exporting = [
    html("h2", {}, "Export"),
    figure(power(exportKw), `of a ${power(limitKw)} limit`, exportKw > 1.01 * limitKw + 1 ? "alarm" : ""),
    bar([["load", exportKw]], 1.08 * Math.max(limitKw, exportKw), limitKw),
  ];
  show("export", status.kind === "grid" && [
    importKw >= 0.5 ? importing : exporting,
    peakKw !== null && html("p", { class: "quiet" }, `This month's peak import is ${power(peakKw)}`),
    html("p", { class: "quiet" }, prices.join(" · ") || "No price for now"),
  ]);
}

function showBlackStart({ black_start: blackStart }, canSteer) {
  const awaits = canSteer && blackStart?.stage === "awaiting_consent";
  show("black-start", blackStart && [
    html("h2", {}, "Black start"),
    html("div", { class: "title" }, html("h3", {}, sentence(blackStart.text)), awaits && html("button", { click: consent }, "Consent…")),
  ]);
}

const doingAt = (kw) => (Math.abs(kw) < 0.5 ? "at rest" : `${kw > 0 ? "discharging" : "charging"} at ${power(Math.abs(kw))}`);

function showBattery({ battery, flows, modules, shadow }) {
  const heard = modules.filter(({ soc }) => soc !== null).length;
  const kw = flows.battery_kw;
  show("battery", battery && [
    html("h2", {}, "Battery"),
    figure(percent(battery.soc), kw !== null && doingAt(kw)),
    bar([["battery", battery.soc]], 1),
    html("p", { class: "quiet" }, shadow ? `If the controller ran it, ${doingAt(battery.setpoint_kw)}: ${battery.why}` : sentence(battery.why)),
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
  const telling = unit.why && unit.why !== "ready to start" && unit.why !== phase;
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
    status.diesel_off && html("p", { class: status.diesel_off.is_off ? "good" : "quiet" }, sentence(status.diesel_off.why)),
    html("ul", {}, status.gensets.map((unit) => gensetRow(unit, status))),
  ]);
}

function showDevices({ devices, modules }) {
  const out = devices.filter(({ state }) => state === "out_of_service");
  const faulty = devices.filter((device) => (!device.trusted || device.problem) && !out.includes(device));
  const chip = (device) => {
    const soc = modules.find(({ name }) => name === device.name)?.soc ?? null;
    const notes = [soc !== null && percent(soc), !["working", "curtailed"].includes(device.state) && stateText(device.state)];
    const tone = device.state === "not_reserve" || out.includes(device) ? "warn" : faulty.includes(device) ? "alarm" : "";
    return html("li", { class: tone }, device.name, notes.map((note) => note && html("small", {}, ` ${note}`)));
  };
  const well = devices.length - faulty.length - out.length;
  show(
    "devices",
    html("h2", {}, "Devices"),
    html("p", { class: "quiet" }, `${well} of ${count(devices.length, "device")} in order`, out.length > 0 && `, ${out.length} out of service`),
    html("ul", { class: "chips" }, devices.filter((device) => !hasTile(device, devices)).map(chip)),
    faulty.slice(0, MOST_FAULTS).map((device) => html("p", {}, html("strong", {}, device.name), ` ${device.problem ?? "is not trusted"}`)),
    faulty.length > MOST_FAULTS && html("p", {}, `and ${faulty.length - MOST_FAULTS} more`),
  );
}

function showOrders(status, readOnly, canSteer) {
  const rows = status.orders.map((order) =>
    html(
      "li",
      {},
      html("div", {}, html("strong", {}, order.text), html("p", { class: "quiet" }, `Until ${order.expires_s === null ? "cancelled" : clock(order.expires_s, status)} · ${order.by}`)),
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
  showBlackStart(status, canSteer);
  showMembers(status);
  showDevices(status);
  showOrders(status, readOnly, canSteer);
}

// Asks for the status each second, and says so when it is no longer true.

import { byId, getJson, html, show } from "./dom.js";
import { showFlows } from "./flows.js";
import { followPast } from "./past.js";
import { showPlant } from "./plant.js";
import { newOrder } from "./steering.js";
import { showAlarms, showVerdict } from "./verdict.js";
import { number, stamp } from "./words.js";

const REFRESH_MS = 1000;
// Longer than the server waits for a hung controller, so that the two faults are told apart.
const LOST_AFTER_MS = 6000;

let heard = null;
// The wall clock, because a sleeping phone stops the other one.
let heardMs = Date.now();
let failed = false;

function present() {
  const silentMs = Date.now() - heardMs;
  if (!failed && silentMs < LOST_AFTER_MS) return heard;
  return { ...heard, state: "lost", age_s: heard?.status?.running ? heard.age_s + silentMs / 1000 : null };
}

function render() {
  const sight = present();
  if (!sight) return;
  const { status } = sight;
  const live = sight.state === "live";
  document.body.classList.toggle("stale", !live);
  document.body.classList.toggle("empty", !status);
  showVerdict(sight);
  if (!status) return;
  const canSteer = live && !sight.read_only;
  const [date, time] = stamp(status.time_s, status.zone).split(" ");
  show("site", status.site);
  show("facts", `Strategy ${status.strategy}`, status.frequency_hz !== null && ` · ${number(status.frequency_hz, 2)} Hz`);
  show("clock", html("span", {}, `${date} · ${status.zone} `), html("strong", {}, time));
  showAlarms(status, canSteer);
  showFlows(status);
  showPlant(status, sight.read_only, canSteer);
}

async function refresh() {
  try {
    heard = await getJson("api/status");
    [heardMs, failed] = [Date.now(), false];
  } catch {
    failed = true;
  }
  setTimeout(refresh, REFRESH_MS);
  render();
}

byId("new-order").onclick = () => newOrder(heard);
document.addEventListener("visibilitychange", render);
setInterval(render, REFRESH_MS);
refresh().then(() => followPast(present));

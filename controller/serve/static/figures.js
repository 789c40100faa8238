// The bars, big figures and legend keys that the cards are made of.

import { html } from "./dom.js";
import { UNKNOWN } from "./words.js";

const share = (value, full) => `${Math.min(100, Math.max(0, (100 * value) / (full || 1))).toFixed(1)}%`;

// `parts` are pairs of a tone and a value. `mark` is a limit or a target.
export function bar(parts, full, mark) {
  return html(
    "div",
    { class: "bar" },
    parts.map(([tone, value]) => html("i", { class: tone, style: `width:${share(value, full)}` })),
    mark > 0 && html("b", { style: `left:${share(mark, full)}` }),
  );
}

export const figure = (text, aside, tone = "") =>
  html("p", { class: "reading" }, html("strong", { class: text === UNKNOWN ? "warn" : tone }, text), " ", aside);

export const key = (tone, text) => html("span", {}, html("i", { class: tone }), text);

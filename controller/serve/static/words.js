// Figures and times as the operator reads them. Times are the site's, wherever the browser is.

export const UNKNOWN = "unknown";

export const number = (value, decimals) =>
  value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" });

export function power(kw) {
  if (kw === null) return UNKNOWN;
  const size = Math.abs(kw);
  return size < 999.5 ? `${number(kw, 0)} kW` : `${number(kw / 1000, size < 9995 ? 2 : 1)} MW`;
}

export const percent = (fraction) => (fraction === null ? UNKNOWN : `${number(100 * fraction, 0)} %`);

export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  return seconds < 48 * 3600 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

const formats = new Map();

// As "2024-01-31 02:14:07", which is how Swedish writes it.
export function stamp(utcS, zone) {
  if (!formats.has(zone)) {
    formats.set(zone, new Intl.DateTimeFormat("sv", { timeZone: zone, dateStyle: "short", timeStyle: "medium" }));
  }
  return formats.get(zone).format(utcS * 1000);
}

// With the date only if it is not the plant's today.
export function clock(utcS, status) {
  const [then, now] = [stamp(utcS, status.zone), stamp(status.time_s, status.zone)];
  return then.slice(then.slice(0, 10) === now.slice(0, 10) ? 11 : 0, 16);
}

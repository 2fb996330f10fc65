// Numbers and times as people read them.

const PREFIXES = { "-9": "n", "-6": "µ", "-3": "m", 0: "", 3: "k", 6: "M" };

// The factor and the unit that suit values of about this size.
export function displayUnit(size, unit) {
  const exponent =
    size && unit ? Math.min(Math.max(3 * Math.floor(Math.log10(Math.abs(size)) / 3), -9), 6) : 0;
  return { factor: 10 ** -exponent, name: PREFIXES[exponent] + (unit ?? "") };
}

export const rounded = (value, digits = 4) => Number(value.toPrecision(digits));

export function quantity(value, unit, digits = 3) {
  if (value == null) return "–";
  const { factor, name } = displayUnit(rounded(value, digits), unit);
  return `${rounded(value * factor, digits)}\u00a0${name}`.trim();
}

export const percent = (fraction) => `${rounded(fraction * 100, 9)}\u00a0%`;

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${Math.round(seconds)} s`;
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function countdown(seconds) {
  const whole = Math.ceil(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const moment = (time) =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export const timeOfDay = (time) => new Date(time).toLocaleTimeString();

export const sentenceCase = (name) => name[0].toUpperCase() + name.slice(1);

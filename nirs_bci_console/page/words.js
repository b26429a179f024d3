// Values as people read them.

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const sentence = (text) => (!text || /[.!?]$/.test(text) ? capitalised(text) : `${capitalised(text)}.`);

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function number(value, digits, unit = "") {
  if (!Number.isFinite(value)) return "–";
  return value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−") + unit;
}

/** For a value on any scale. */
export function brief(value) {
  if (!Number.isFinite(value)) return "–";
  const isPlain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e5);
  return (isPlain ? String(Number(value.toPrecision(4))) : value.toExponential(1)).replace(/^-/, "−");
}

export function minutes(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const unitWords = (unit) => unit.replace(/^u(?=[MV]$)/, "µ").replace("*", "·");

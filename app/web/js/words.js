// The API's names and numbers, as a planner says them.

const NAMES = {
  jobs: "orders",
  late_jobs: "late orders",
  timezone: "time zone",
  meta: "notes (meta)",
  setup_hours: "changeover hours",
  color: "colour",
  color_changes: "colour changes",
};
const UNITS = { mm: "mm", cm: "cm", kg: "kg", percent: "%" };
const twoDecimals = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const everyDecimal = new Intl.NumberFormat("en", { maximumFractionDigits: 12 });

export const capital = (words) => words.charAt(0).toUpperCase() + words.slice(1);
export const number = (value) => twoDecimals.format(Math.abs(value) >= 10_000 ? Math.round(value) : value);
export const exact = (value) => everyDecimal.format(value);
export const signed = (value) => `${value > 0 ? "+" : value < 0 ? "−" : ""}${number(Math.abs(value))}`;
export const count = (amount, noun) => `${exact(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** `max_weight_kg` gives "Max weight (kg)". */
export function title(name) {
  const words = (NAMES[name] ?? name).split("_");
  const unit = words.length > 1 && UNITS[words.at(-1)];
  return capital(unit ? `${words.slice(0, -1).join(" ")} (${unit})` : words.join(" "));
}

/** One record of a collection: `families` gives "family". */
export const noun = (collection) => (NAMES[collection] ?? collection).replace(/(?<=\w\w)ies$/, "y").replace(/s$/, "");

export function duration(hours) {
  if (hours * 60 < 59.5) return hours * 60 < 0.5 && hours > 0 ? "under 1 min" : `${Math.round(hours * 60)} min`;
  return `${number(Math.round(hours * 10) / 10)} h`;
}

export function listing(names, most = 6) {
  return names.length > most ? `${names.slice(0, most).join(", ")} and ${names.length - most} more` : names.join(", ");
}

export const isScalar = (value) => value != null && typeof value !== "object";

/** A figure's name and value, with its unit moved to the value: "Waste saved" and "40%". */
export function fact([name, value]) {
  const [, stem, unit] = name.match(/^(.+)_(percent|share|kg)$/) ?? [];
  if (!unit) return [title(name), scalar(value)];
  if (unit === "kg") return [title(stem), `${number(value)} kg`];
  return [title(stem), `${number(Math.round(value * (unit === "share" ? 1_000 : 10)) / 10)}%`];
}

export function scalar(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" ? number(value) : (value ?? "");
}

// The API's names and numbers, as a planner says them.

const NAMES = {
  jobs: "orders",
  late_jobs: "late orders",
  timezone: "time zone",
  meta: "notes (meta)",
  setup_hours: "changeover hours",
  color: "colour",
  by_color: "by colour",
  color_changes: "colour changes",
  quantity_done: "quantity made",
  after_jobs: "after orders",
  lead_days: "lead time (days)",
  at: "arrives",
  count: "how many",
  late_job: "late order",
  moved_job: "moved order",
  extra_jobs: "added orders",
  start_includes_setup: "a start includes the changeover",
};
const FIGURES = {}; // the `label` and `unit` of each objective and KPI, as the service names them
const UNITS = { mm: "mm", cm: "cm", kg: "kg", percent: "%" };
const twoDecimals = new Intl.NumberFormat("en", { maximumFractionDigits: 2, roundingMode: "halfEven" });
const everyDecimal = new Intl.NumberFormat("en", { maximumFractionDigits: 12 });

export const REHEARSAL = "This plant is a rehearsal. Its clock follows its reports, and not the time of day.";

export const capital = (words) => words.charAt(0).toUpperCase() + words.slice(1);
/** A half is rounded as the service's sentences round it: by the float's exact digits, and then to even. */
export const number = (value) =>
  twoDecimals.format(Math.abs(value) >= 10_000 ? Math.round(value) : Number(value).toFixed(30));
export const exact = (value) => everyDecimal.format(value);
export const quantityText = (amount, unit) => (amount == null ? "" : `${exact(amount)} ${unit ?? ""}`.trim());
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
  return `${number(Math.max(1, hours))} h`;
}

export function listing(names, most = 6) {
  return names.length > most ? `${names.slice(0, most).join(", ")} and ${names.length - most} more` : names.join(", ");
}

export const isScalar = (value) => value != null && typeof value !== "object";

export const learnFigures = (figures) => Object.assign(FIGURES, figures);
export const percent = (share) => `${number(Math.round(1_000 * share) / 10)}%`;

/** A figure's name and value, with its unit moved to the value: "Waste saved" and "40%". */
export function fact([name, value]) {
  const [, stem, suffix] = name.match(/^(.+)_(percent|share|kg)$/) ?? [];
  const { label, unit } = FIGURES[name] ?? { label: title(stem ?? name), unit: suffix };
  if (unit === "%" || unit === "share") return [label, percent(value)];
  return [label, unit === "percent" ? percent(value / 100) : [scalar(value), unit].filter(Boolean).join(" ")];
}

export const figureName = (name) => fact([name, 0])[0];
export const figureText = (name, value) => fact([name, value])[1];
export const figureChange = (name, change) => `${change < 0 ? "−" : "+"}${figureText(name, Math.abs(change))}`;
export const slipText = (hours) =>
  Math.abs(hours) < 1 / 120 ? "as planned" : `${duration(Math.abs(hours))} ${hours > 0 ? "later" : "earlier"}`;

export function scalar(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" ? number(value) : (value ?? "");
}

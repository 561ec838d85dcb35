// What the bars' colours stand for: the chart's own choice, or the planner's.

import { noun, title } from "../words.js";
import { routingOf } from "./pins.js";
import { stepIn } from "./routings.js";

const CUSTOMER_NAMES = ["customer", "customername", "client", "kunde", "cliente"];
const LATENESS = { "on time": "#9ad5b0", "up to a day late": "#f6c977", "over a day late": "#f2a19b" };
const GOLDEN_ANGLE = 137.508; // hues that follow each other by this stay far apart

/** `[value, label]` pairs. Besides these, an order's die, family and the like are named after their collections. */
export function colorChoices({ plant, plan: { chart } }) {
  const own =
    plant?.kind.collections.filter((name) => !["jobs", "machines", "crews", "materials"].includes(name)).map(noun) ??
    [];
  const names = [...new Set([...own, "product", "customer", "lateness"])].filter((name) => name !== chart.color_means);
  return [["", title(chart.color_means ?? "nothing")], ...names.map((name) => [name, title(name)])];
}

/** Of several such remarks, it takes the one that the service's run lists do. */
function customerOf(meta) {
  const letters = (name) => name.toLowerCase().replace(/\P{L}/gu, "");
  const named = new Map(Object.entries(meta ?? {}).map(([name, value]) => [letters(name), value]));
  return CUSTOMER_NAMES.map((name) => named.get(name)).find(
    (value) => typeof value === "string" || Number.isInteger(value),
  );
}

function labeller({ plan, problem }, means) {
  if (means === "lateness") {
    return ({ jobs }) => {
      const hours = Math.max(...jobs.map((id) => plan.rows.get(id)?.late_hours ?? 0));
      return Object.keys(LATENESS)[(hours > 0) + (hours > 24)];
    };
  }
  const byId = (records = []) => new Map(records.map((record) => [record.id, record]));
  const [stored, products] = [byId(problem?.jobs), byId(problem?.products)];
  function labelOf(id, bar) {
    const row = plan.rows.get(id) ?? {};
    if (means === "customer") return customerOf(row.meta);
    const step = stored.has(id) && routingOf(problem, stored.get(id)).find((each) => each.id === stepIn(bar, id));
    return step?.[means] ?? row[means] ?? stored.get(id)?.[means] ?? products.get(row.product)?.[means];
  }
  return (bar) => {
    const labels = [...new Set(bar.jobs.map((id) => labelOf(id, bar)))];
    return labels.length > 1 ? "mixed" : labels[0]?.toString();
  };
}

function pastel(index) {
  const [hue, light] = [(210 + index * GOLDEN_ANGLE) % 360, index % 2 ? 0.72 : 0.8];
  function channel(offset) {
    const turn = (offset + hue / 30) % 12;
    const value = light - 0.6 * (1 - light) * Math.max(-1, Math.min(turn - 3, 9 - turn, 1));
    return Math.round(255 * value).toString(16);
  }
  return `#${[0, 8, 4].map(channel).join("")}`;
}

/** The colours, and a function that gives a bar its label among them. */
export function coloring(planning) {
  const [{ chart }, means] = [planning.plan, planning.state.choices.colors];
  if (!colorChoices(planning).some(([value]) => means && value === means)) {
    return { means: chart.color_means, fills: chart.colors, labelOf: (bar) => bar.color };
  }
  const label = labeller(planning, means);
  const labelOf = (bar) => (["run", "co_run", "staffing"].includes(bar.type) ? label(bar) : null);
  const labels = [...new Set(chart.bars.map(labelOf))].filter(Boolean).sort();
  const fills =
    means === "lateness" ? LATENESS : Object.fromEntries(labels.map((name, index) => [name, pastel(index)]));
  return { means, fills, labelOf };
}

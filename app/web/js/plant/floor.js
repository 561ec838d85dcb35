// The planner's view of the floor: the outlook, the latest reports, planned against actual, and the published plans.

import { get, request } from "../api.js";
import { momentText, wallAt, wallText, when } from "../clock.js";
import { confirmed } from "../dialog.js";
import { emptyState, h, link, scrolling, table, toast } from "../dom.js";
import { href, refresh } from "../route.js";
import {
  capital,
  count,
  duration,
  exact,
  figureName,
  figureText,
  listing,
  percent,
  slipText,
  title,
} from "../words.js";

const MOST_ROWS = 200;

const section = (name, ...content) => h("section.card", { "aria-label": name }, h("h2", name), content);
const lateCell = (hours) => h("td", { class: hours ? "late" : null }, hours ? `▲ ${duration(hours)}` : "On time");
const listed = (name, headings, rows) => scrolling(`Table: ${name}`, table(headings, rows.slice(0, MOST_ROWS)));

export async function floorView(plant) {
  const [plans, reports, adherence] = await Promise.all([
    get(plant.path("plans"), { limit: 20 }),
    get(plant.path("reports"), { order: "newest", limit: MOST_ROWS }),
    get(plant.path("adherence")),
  ]);
  const operators = h("a.button", { href: `floor${href({ plant: plant.id })}` }, "Open the operator's page");
  const toPlan = h("a.button.primary", { href: href({ plant: plant.id }) }, "Go to the plan");
  const nothing = emptyState("No plan is published", "The floor follows the plan that you publish.", toPlan);
  return h(
    "div.page.narrow.sections",
    h("div.heading", h("h1", "Floor"), h("span.spacer"), operators),
    plans.items.length ? outlookSection(await get(plant.path("outlook"))) : h("div.card", nothing),
    reportSection(plant, reports.items),
    adherence.jobs.length > 0 && adherenceSection(adherence),
    adherence.rates.length > 0 && rateSection(plant, adherence.rates),
    plans.items.length > 0 && planSection(plant, plans.items),
  );
}

function outlookSection({ at, objective, planned_objective: planned, jobs, unplanned }) {
  const cost = `${figureName(objective.name)}: ${figureText(objective.name, objective.value)}`;
  const open = jobs.filter(({ done }) => !done).sort((a, b) => (b.slip_hours ?? 0) - (a.slip_hours ?? 0));
  const row = (job) => [
    h("td.id", job.id),
    job.machine,
    job.planned_end && when(job.planned_end),
    when(job.expected_end),
    job.planned_end ? slipText(job.slip_hours) : "not in the plan",
    lateCell(job.late_hours),
  ];
  return section(
    "Outlook",
    h(
      "p",
      `At ${when(at)}, with the published order of work. ${cost}, planned ${figureText(planned.name, planned.value)}.`,
    ),
    unplanned.length > 0 &&
      h("p", `The plan lacks ${count(unplanned.length, "open order")}: ${listing(unplanned, 20)}.`),
    listed("outlook", ["Order", "Machine", "Planned end", "Expected end", "Slip", "Late by"], open.map(row)),
  );
}

function reportSection(plant, reports) {
  async function takeBack({ id, event, job, machine, batch }) {
    const send = () => request("DELETE", plant.path("reports", id));
    const question = `Take back the ${event} report of ${job ?? batch ?? machine}?`;
    if (await confirmed(question, "Its effects go with it.", "Take back", send)) refresh();
  }
  function details({ quantity_done, remaining_hours, until, coat, lot, step, batch, note }) {
    const parts = Object.entries({ coat, lot, step, load: batch }).map(([name, value]) => value && `${name} ${value}`);
    const amounts = [
      quantity_done != null && `${exact(quantity_done)} made`,
      remaining_hours != null && `${duration(remaining_hours)} to go`,
    ];
    return capital(
      [...parts, ...amounts, until && `until ${momentText(until, plant.zone)}`, note].filter(Boolean).join(", "),
    );
  }
  const row = (report) => [
    momentText(report.at, plant.zone),
    title(report.event),
    report.job,
    report.machine,
    details(report),
    h(
      "td.number",
      link("Take back", () => takeBack(report)),
    ),
  ];
  const headings = ["When", "What", "Order", "Machine", "Details", ""];
  return section(
    "Latest reports",
    reports.length ? listed("reports", headings, reports.map(row)) : h("p.muted", "None yet."),
  );
}

function adherenceSection({ jobs, on_time_share: onTime, on_plan_share: onPlan }) {
  const row = (job) => [
    h("td.id", job.id),
    job.machine,
    job.planned_end && when(job.planned_end),
    when(job.actual_end),
    job.planned_end ? slipText(job.slip_hours) : "not in the plan",
    lateCell(job.late_hours),
  ];
  const kept = onPlan === null ? "" : `, and ${percent(onPlan)} no more than an hour after the plan`;
  return section(
    "Planned against actual",
    h("p", `Of ${count(jobs.length, "finished order")}, ${percent(onTime)} ended on time${kept}.`),
    listed("finished orders", ["Order", "Machine", "Planned end", "Actual end", "Slip", "Late by"], jobs.map(row)),
  );
}

function rateSection(plant, rates) {
  async function adopt({ product, machine, observed, patch }) {
    await request("PATCH", plant.path("products", product), { json: patch });
    toast(`${product} now runs at ${exact(observed)} an hour on ${machine}.`);
  }
  function row(rate) {
    const action = h("td.number");
    const onclick = () => adopt(rate).then(() => action.replaceChildren("Adopted"));
    if (rate.patch && rate.observed !== rate.planned) action.append(link("Adopt this rate", onclick));
    const figures = [rate.planned, rate.observed, rate.runs].map((value) => h("td.number", exact(value)));
    return [
      h("td.id", rate.product),
      [rate.machine, rate.coat && `coat ${rate.coat}`].filter(Boolean).join(", "),
      ...figures,
      action,
    ];
  }
  const headings = ["Product", "Machine", ...["Planned", "Observed", "Runs"].map((name) => h("th.number", name)), ""];
  const about = h("p.muted", "In units an hour of open time. A product's rate changes only if you adopt one.");
  return section("Rates", about, listed("rates", headings, rates.map(row)));
}

function planSection(plant, plans) {
  const row = ({ version, solve, alternative, published_at: at, note }) => [
    h("td.id", h("a", { href: href({ plant: plant.id, solve, alternative }) }, `Version ${version}`)),
    wallText(wallAt(Date.parse(at), plant.zone)),
    note,
  ];
  return section("Published plans", listed("plans", ["Plan", "Published", "Note"], plans.map(row)));
}

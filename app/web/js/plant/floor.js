// @ts-check
// The planner's view of the floor: what is under way, the outlook, the latest reports, planned against actual, and the
// published plans. It keeps itself up to date.

/** @import {Plant} from "../plan/reading.js" */
/** @import {Progress} from "./progress.js" */

import { get, getAll, getForEditing, Refusal, request } from "../api.js";
import { HOUR, isRehearsal, momentText, serverNow, wallAt, wallText, when } from "../clock.js";
import { confirmed } from "../dialog.js";
import { button, emptyState, h, link, notice, refill, scrolling, table, toast } from "../dom.js";
import { plainWords } from "../messages.js";
import { causeText, chanceText, outlookText } from "../plan/outlook.js";
import { orRefusal } from "../plan/reading.js";
import { href } from "../route.js";
import { capital, count, duration, exact, listing, percent, REHEARSAL, slipText, title } from "../words.js";
import { followPlant } from "./following.js";
import { ASSUMED, countText, runsUnderWay, stateText, stepText, takenAs } from "./progress.js";

const MOST_ROWS = 200;
const SAME_RATE_WITHIN = 0.002; // a rate that is stored as a time is rounded to four figures
const naturally = new Intl.Collator("en", { numeric: true }).compare;
/** @type {Record<string, string>} */
const EVENTS = { progress: "Count", down: "Breakdown", up: "Running again" };

/** @type {(name: string, ...content: unknown[]) => HTMLElement} */
const section = (name, ...content) => h("section.card", { "aria-label": name }, h("h2", name), content);

/** @type {(name: string, headings: unknown[], rows: unknown[]) => unknown} */
const listed = (name, headings, rows) => [
  scrolling(`Table: ${name}`, table(headings, rows.slice(0, MOST_ROWS))),
  rows.length > MOST_ROWS && h("small", `The first ${MOST_ROWS} of ${exact(rows.length)}. Orders has them all.`),
];

/** @type {(job: Api["ExpectedJob"] | Api["FinishedJob"], end: string) => unknown[]} */
const endRow = (job, end) => [
  h("td.id", job.id),
  job.machine,
  job.planned_end && when(job.planned_end),
  when(end),
  job.planned_end ? slipText(job.slip_hours) : "not in the plan",
  h("td", { class: job.late_hours ? "late" : null }, job.late_hours ? `▲ ${duration(job.late_hours)}` : "On time"),
];

/** @param {Plant} plant */
async function readFloor(plant) {
  /** @type {[Api["PlanPage"], Api["ReportPage"], Api["Adherence"], Progress[]]} */
  const [plans, reports, adherence, ledger] = await Promise.all([
    get(plant.path("plans"), { limit: 20 }),
    get(plant.path("reports"), { order: "newest", limit: MOST_ROWS }),
    get(plant.path("adherence")),
    getAll(plant.path("progress")),
  ]);
  /** @type {Api["Outlook"] | Refusal | null} */
  const outlook = plans.items.length ? await orRefusal(get(plant.path("outlook"))) : null;
  return { plans: plans.items, reports: reports.items, adherence, ledger, outlook };
}

/** @type {(plant: Plant, route: unknown, signal: AbortSignal) => Promise<HTMLElement>} */
export async function floorView(plant, _route, signal) {
  /** @type {HTMLElement[]} One for each section, so that a change in one leaves the others alone. */
  const holders = [];
  const onChanged = () => following.update();

  /** @param {Awaited<ReturnType<typeof readFloor>>} floor */
  function draw({ plans, reports, adherence, ledger, outlook }) {
    const sections = [
      outlookSection(plant, outlook),
      underWaySection(ledger, outlook instanceof Refusal ? [] : (outlook?.jobs ?? [])),
      reportSection(plant, reports, onChanged),
      adherence.jobs.length > 0 && adherenceSection(adherence),
      adherence.rates.length > 0 && rateSection(plant, adherence.rates, onChanged),
      adherence.spread && spreadSection(plant, adherence.spread, onChanged),
      plans.length > 0 && planSection(plant, plans),
    ];
    for (const [index, content] of sections.entries()) {
      holders[index] ??= h("div.contents");
      refill(holders[index], content);
    }
  }

  const following = await followPlant(plant, signal, () => readFloor(plant), draw);
  const operators = h("a.button", { href: `floor${href({ plant: plant.id })}` }, "Open the operator's page");
  return h(
    "div.page.narrow.sections",
    h("div.heading", h("h1", "Floor"), h("span.spacer"), operators),
    following.trouble,
    isRehearsal(plant.body) && notice("info", REHEARSAL),
    holders,
  );
}

/** @type {(plant: Plant, outlook: Api["Outlook"] | Refusal | null) => HTMLElement} */
function outlookSection(plant, outlook) {
  const toPlan = h("a.button.primary", { href: href({ plant: plant.id }) }, "Go to the plan");
  if (!outlook) {
    return h("div.card", emptyState("No plan is published", "The floor follows the plan that you publish.", toPlan));
  }
  if (outlook instanceof Refusal) return section("Outlook", notice("warning", `There is none: ${outlook.message}`));
  const { at, jobs, unplanned, warnings } = outlook;
  const open = jobs.filter(({ done }) => !done);
  open.sort((a, b) => b.late_hours - a.late_hours || (b.slip_hours ?? 0) - (a.slip_hours ?? 0));
  const why = open.some(({ cause }) => cause) ? ["Why"] : [];
  const chances = open.some((job) => job.firm_end) ? ["Chance on time", "9 in 10 by"] : [];
  const rows = open.map((job) => [
    ...endRow(job, job.expected_end),
    ...(chances.length ? [chanceText(job.on_time_chance), job.firm_end && when(job.firm_end)] : []),
    ...why.map(() => h("td.wrapped.cause", causeText(job))),
  ]);
  const remarks = warnings.map((warning) => h("li", capital(plainWords(warning))));
  return section(
    "Outlook",
    h("p", `At ${when(at)}, with the published order of work: ${outlookText(outlook)}`),
    unplanned.length > 0 &&
      h("p", `The plan lacks ${count(unplanned.length, "open order")}: ${listing(unplanned, 20)}.`),
    remarks.length > 0 && notice("warning", h("ul", { tabindex: 0 }, remarks)),
    rows.length > 0 &&
      listed(
        "outlook",
        ["Order", "Machine", "Planned end", "Expected end", "Slip", "Late by", ...chances, ...why],
        rows,
      ),
    rows.length > 0 &&
      outlook.no_chances &&
      h("p.muted", `Chances of being on time are left out: ${plainWords(outlook.no_chances)}.`),
  );
}

/** @type {(ledger: Progress[], expected: Api["ExpectedJob"][]) => HTMLElement} */
function underWaySection(ledger, expected) {
  const byId = new Map(expected.map((job) => [job.id, job]));
  const assumptions = Object.entries(ASSUMED).map(([how, words]) => {
    const ids = ledger.filter((order) => takenAs(order, byId.get(order.id)) === how).map(({ id }) => id);
    return ids.length > 0 && h("p.muted", `${words}: ${listing(ids, 20)}.`);
  });
  const steps = ledger.flatMap(({ id, steps }) => steps.flatMap(runsUnderWay).map((step) => ({ ...step, id })));
  steps.sort((a, b) => +!a.machine - +!b.machine || naturally(a.machine ?? "", b.machine ?? ""));
  const rows = steps.map((step) => [
    h("td.id", step.machine ?? "Outside"),
    [step.id, stepText(step), step.share].filter(Boolean).join(", "),
    stateText(step),
    step.start && when(step.start),
    h("td.number", countText(step)),
    h("td.number", step.scrap ? exact(step.scrap) : ""),
  ]);
  const headings = ["Machine", "Order", "State", "Started", h("th.number", "Made"), h("th.number", "Scrap")];
  const short = ledger.filter((order) => order.short_quantity);
  const shortfalls = short.map((order) => `${order.id} by ${exact(order.short_quantity)}`);
  return section(
    "Under way",
    rows.length ? listed("work under way", headings, rows) : h("p.muted", "Nothing is reported as running."),
    assumptions,
    short.length > 0 && notice("warning", `Short of the quantity ordered: ${listing(shortfalls, 20)}.`),
  );
}

/**
 * The starts of work that had been started before, and not finished.
 * @param {Api["FloorReport"][]} reports newest first
 */
function resumptions(reports) {
  const [begun, resumed] = [new Set(), new Set()];
  for (const report of reports.toReversed()) {
    const { event, job, coat, lot, step, batch } = report;
    const work = JSON.stringify([job, coat, lot, step, batch]);
    if (event === "start" && begun.has(work)) resumed.add(report);
    if (event === "start") begun.add(work);
    if (event === "finish")
      for (const ended of [work, JSON.stringify([null, null, null, null, batch])]) begun.delete(ended);
  }
  return resumed;
}

/** @type {(plant: Plant, reports: Api["FloorReport"][], onChanged: () => unknown) => HTMLElement} */
function reportSection(plant, reports, onChanged) {
  const resumed = resumptions(reports);
  /** @param {Api["FloorReport"]} report */
  const eventText = (report) => (resumed.has(report) ? "Resume" : (EVENTS[report.event] ?? title(report.event)));

  /** @param {Api["FloorReport"]} report */
  async function takeBack(report) {
    const send = () => request("DELETE", plant.path("reports", String(report.id)));
    const question = `Take back "${eventText(report)}" for ${report.job ?? report.batch ?? report.machine}?`;
    const words = `It is dated ${momentText(report.at, plant.zone)}. Its effects go with it.`;
    if (await confirmed(question, words, "Take back", send)) await onChanged();
  }

  /** @param {Api["FloorReport"]} report */
  function details({ quantity_done, scrap, remaining_hours, until, coat, lot, step, batch, note, operator }) {
    const parts = Object.entries({ coat, lot, step, load: batch }).map(([name, value]) => value && `${name} ${value}`);
    const facts = [
      quantity_done != null && `${exact(quantity_done)} made`,
      scrap != null && `${exact(scrap)} scrap`,
      remaining_hours != null && `${duration(remaining_hours)} to go`,
      until && `until ${momentText(until, plant.zone)}`,
    ];
    return capital([...parts, ...facts, note, operator && `by ${operator}`].filter(Boolean).join(", "));
  }

  /** @param {Api["FloorReport"]} report */
  function row(report) {
    const isAhead = !isRehearsal(plant.body) && Date.parse(String(report.at)) > serverNow() + HOUR;
    return [
      h("td", { class: isAhead && "late" }, momentText(report.at, plant.zone), isAhead && ", still to come"),
      eventText(report),
      report.job,
      report.machine,
      h("td.wrapped", details(report)),
      h(
        "td.number",
        button("Take back", () => takeBack(report), { class: "link", "data-key": report.id }),
      ),
    ];
  }
  const headings = ["When", "What", "Order", "Machine", "Details", ""];
  return section(
    "Latest reports",
    reports.length ? listed("reports", headings, reports.map(row)) : h("p.muted", "None yet."),
  );
}

/** @param {Api["Adherence"]} adherence */
function adherenceSection({ jobs, on_time_share: onTime, on_plan_share: onPlan }) {
  const rows = jobs.map((job) => endRow(job, job.actual_end));
  const kept = onPlan === null ? "" : `, and ${percent(onPlan)} no more than an hour after the plan`;
  return section(
    "Planned against actual",
    h("p", `Of ${count(jobs.length, "finished order")}, ${percent(onTime)} ended on time${kept}.`),
    listed("finished orders", ["Order", "Machine", "Planned end", "Actual end", "Slip", "Late by"], rows),
  );
}

/** @type {(plant: Plant, rates: Api["Rate"][], onChanged: () => unknown) => HTMLElement} */
function rateSection(plant, rates, onChanged) {
  /** @param {Api["Rate"]} rate */
  function row(rate) {
    const { product, machine, coat, step, planned, current, observed, runs, patch } = rate;
    const isInUse = current !== null && Math.abs(current / observed - 1) < SAME_RATE_WITHIN;
    async function adopt() {
      await request("PATCH", plant.path("products", product), { json: patch });
      toast(`${product} now runs at ${exact(observed)} an hour on ${machine}.`);
      await onChanged();
    }
    const offer = patch && !isInUse && link("Adopt this rate", adopt);
    if (offer) offer.dataset.key = JSON.stringify(patch); // so that it is drawn again when the patch changes
    return [
      h("td.id", product),
      [machine, coat && `coat ${coat}`, step && `step ${step}`].filter(Boolean).join(", "),
      ...[runs, planned, observed, current].map((value) => h("td.number", value === null ? "None" : exact(value))),
      h("td.number", isInUse ? "In use" : offer),
    ];
  }
  const figures = ["Runs", "Planned then", "Observed", "Product's rate now"].map((name) => h("th.number", name));
  const headings = ["Product", "Machine", ...figures, ""];
  const about = h("p.muted", "In units an hour of open time. A product's rate changes only if you adopt one.");
  return section("Rates", about, scrolling("Table: rates", table(headings, rates.map(row))));
}

/** @type {(plant: Plant, spread: Api["Spread"], onChanged: () => unknown) => HTMLElement} */
function spreadSection(plant, { current, observed, runs }, onChanged) {
  async function adopt() {
    const [settings, headers] = await getForEditing(plant.path());
    await request("PUT", plant.path(), { json: { ...settings, run_time_spread: observed }, headers });
    toast(`The outlook now takes runs to vary by up to ${percent(observed)}.`);
    await onChanged();
  }
  const seen = `Going by ${count(runs, "finished run")}, runs take up to ${percent(observed)} more or less than their time.`;
  const inUse = current === null ? "The plant has no spread set." : `The plant's setting is ${percent(current)}.`;
  return section(
    "Run time spread",
    h("p", `${seen} ${inUse} `, current !== observed && link("Adopt this spread", adopt)),
  );
}

/** @type {(plant: Plant, plans: Api["PublishedPlan"][]) => HTMLElement} */
function planSection(plant, plans) {
  const rows = plans.map(({ version, solve, alternative, published_at: at, note }) => [
    h("td.id", h("a", { href: href({ plant: plant.id, solve, alternative }) }, `Version ${version}`)),
    wallText(wallAt(Date.parse(at), plant.zone)),
    note,
  ]);
  return section("Published plans", listed("plans", ["Plan", "Published", "Note"], rows));
}

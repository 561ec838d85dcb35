// The plan on show against another of the plant's.

import { get } from "../api.js";
import { HOUR, wallAt, wallText, when } from "../clock.js";
import { openDialog, refusal } from "../dialog.js";
import { fill, h, labelled, link, table } from "../dom.js";
import { count, duration, figureChange, figureName, figureText, number } from "../words.js";
import { storedJob } from "./pins.js";
import { isRunning, isTrial } from "./reading.js";

const MOST_LISTED = 200;

const FATES = { done: "finished", on_hold: "on hold", cancelled: "cancelled" };

/** A makespan counts from its plan's own start, so plans are compared by when they end instead. */
export const isMakespan = (name) => name === "makespan" || name === "makespan_hours";

/** Such as "2 h later". */
export function endChange(before, after) {
  const hours = (Date.parse(after) - Date.parse(before)) / HOUR;
  return hours ? `${duration(Math.abs(hours))} ${hours > 0 ? "later" : "earlier"}` : "same";
}

/** Solves as a menu's options, grouped by what they are. A closed menu shows no group, so a wide one says it again. */
export function solveOptions(solves, { zone, published }, isWide = false) {
  function option(solve) {
    const made = wallText(wallAt(Date.parse(solve.created_at), zone));
    const result = isRunning(solve) ? "planning" : solve.has_schedule ? number(solve.progress.best) : "no plan";
    const kind = isWide && { Trials: "Trial · ", Published: "Published · " }[kindOf(solve)];
    return h("option", { value: solve.id }, kind, `${solve.name ?? made} · ${result}`);
  }
  const kindOf = (solve) => (isTrial(solve) ? "Trials" : solve.id === published?.solve.id ? "Published" : "Plans");
  const groups = Map.groupBy(solves, kindOf);
  return ["Published", "Plans", "Trials"]
    .filter((label) => groups.has(label))
    .map((label) => h("optgroup", { label }, groups.get(label).map(option)));
}

export function comparison(planning, other) {
  const [address, query] = planning.address(`compare/${other}`);
  return get(address, { ...query, other_alternative: planning.pointOf(other) });
}

export async function openComparison(planning) {
  const shown = planning.plan;
  const { solve } = shown;
  const others = planning.state.solves.filter((each) => each.has_schedule && each.id !== solve.id);
  const earlier = others.find((each) => each.created_at < solve.created_at && !isTrial(each));
  const other = h("select", { onchange: draw }, solveOptions(others, planning, true));
  const usual = (isTrial(solve) ? planning.trialBase?.id : earlier?.id) ?? solve.previous;
  if (others.some(({ id }) => id === usual)) other.value = usual;
  const report = h("div.report");

  function pick(job) {
    dialog.close();
    planning.select({ job });
  }
  const jobLink = (job) => (planning.plan.rows.has(job) ? link(job, () => pick(job)) : job);

  function fateOf(job) {
    const isDone = planning.state.records.ledger.some(({ id, state }) => id === job && state === "done");
    return FATES[storedJob(planning, job)?.status] ?? (isDone ? FATES.done : null);
  }

  async function draw() {
    const asked = other.value;
    const drawn = (changes) => differences(changes, planning.plan.schedule.objective.name, { jobLink, fateOf });
    const content = await comparison(planning, asked).then(drawn, refusal);
    if (asked === other.value) fill(report, content);
  }

  await draw();
  const dialog = openDialog({
    title: "What changed",
    body: [labelled("Against the plan of", other), report],
    size: "wide",
  });
  planning.warnIn(dialog, () => planning.caution(shown));
}

/**
 * A comparison in full. `titles` head the figures of the earlier and the later plan, and `fateOf` says what has become
 * of an order that only the earlier one has.
 */
export function differences(changes, objective, { jobLink = String, fateOf = () => null, titles = ["Before", "Now"] }) {
  const isUnlike = changes.added.length + changes.removed.length > 0;
  return [
    figures(changes, objective, titles),
    isUnlike && h("p.muted", "The two plans do not have the same orders. Each one's figures count only its own."),
    lists(changes, jobLink, fateOf),
    moves(changes.moved, jobLink, titles),
  ];
}

function figures({ objective, kpis, end_before: was, end_after: ends }, name, titles) {
  const all = Object.entries({ ...(objective && { [name]: objective }), ...kpis }).filter(([key]) => !isMakespan(key));
  const numbers = (tag, values) => values.map((value) => h(`${tag}.number`, value));
  const row = ([key, { before, after, change }]) => [
    figureName(key),
    ...numbers("td", [
      figureText(key, before),
      figureText(key, after),
      change ? h("strong", figureChange(key, change)) : "same",
    ]),
  ];
  const shift = endChange(was, ends);
  const finish = ["Finishes", ...numbers("td", [when(was), when(ends), shift === "same" ? shift : h("strong", shift)])];
  return h("div.framed", table(["Figure", ...numbers("th", [...titles, "Change"])], [...all.map(row), finish]));
}

function lists({ newly_late: late, rescued, added, removed }, jobLink, fateOf) {
  const gone = Object.groupBy(removed, (job) => ["Not in this plan", fateOf(job)].filter(Boolean).join(", now "));
  const entry = ([name, all]) => {
    const jobs = all.slice(0, MOST_LISTED).map((job, index) => [index ? ", " : "", jobLink(job)]);
    return jobs.length > 0 && [h("dt", `${name} (${all.length})`), h("dd", jobs)];
  };
  return h("dl", Object.entries({ "Newly late": late, "Now on time": rescued, Added: added, ...gone }).map(entry));
}

function moves(moved, jobLink, titles) {
  if (!moved.length) return h("p", "No order moved.");
  const largest = moved.toSorted((a, b) => Math.abs(b.shift_hours) - Math.abs(a.shift_hours)).slice(0, MOST_LISTED);
  const row = (move) => [
    h("td.id", jobLink(move.job)),
    `${move.machines_before.join(" + ")}, ${when(move.start_before)}`,
    `${move.machines_after.join(" + ")}, ${when(move.start_after)}`,
    endChange(move.end_before, move.end_after),
  ];
  return [
    h("h3", `${count(moved.length, "order")} moved`),
    h("div.scroll.framed", table(["Order", ...titles, "Ends"], largest.map(row))),
  ];
}

// What the planner should know before trusting the plan on show.

import { button, fill, h, link, notice } from "../dom.js";
import { capital, count, listing } from "../words.js";
import { planNow } from "./controls.js";
import { isRunning, isTrial } from "./planning.js";
import { trialNotice } from "./trials.js";

export function notices(planning) {
  const element = h("div.notices");
  let drawn;
  planning.on("solve plan changes", () => {
    const { solve, plan, changes, offline } = planning;
    // Progress comes several times a second, and must not replace a button under the pointer.
    const state = JSON.stringify([
      solve?.id,
      solve?.status,
      solve?.progress.phase,
      plan?.solve.id,
      plan?.solve.status,
      plan?.solve.applied,
      changes,
      offline,
    ]);
    if (state !== drawn) fill(element, current(planning));
    drawn = state;
  });
  return element;
}

function current(planning) {
  const { solve, plan, changes } = planning;
  if (planning.offline) return notice("warning", "The service does not answer. Trying again…");
  if (isRunning(solve))
    return plan && solve.progress.phase === "compiling" && notice("info", `${capital(solve.progress.message)}.`);
  const replan = button(changes.pins.length ? "Replan around it" : "Replan now", () => planNow(planning));
  const pinned = changes.pins.map(({ job }) => job);
  const stale = pinned.length
    ? `Pinned since this plan was made: ${listing(pinned)}.`
    : "Orders, machines, the calendar or the floor's reports have changed since this plan was made.";
  return [
    solve?.error && failure(solve.error, plan),
    leftOut(plan?.schedule.unplanned ?? []),
    planning.plant && isTrial(plan?.solve)
      ? !isRunning(plan.solve) && trialNotice(planning)
      : changes.stale && notice("info", stale, replan),
    warnings(plan?.schedule.warnings ?? []),
  ];
}

function failure({ code, detail }, plan) {
  const opening = code === "infeasible" ? "No plan can meet every rule. " : "No plan was made. ";
  return notice("error", [
    h("strong", opening),
    capital(detail),
    plan && h("div", "The plan below is an earlier one."),
  ]);
}

function leftOut(jobs) {
  if (!jobs.length) return null;
  const reasons = jobs.map(({ detail }) => h("li", capital(detail)));
  return notice("warning", [
    h("strong", `This plan leaves out ${count(jobs.length, "order")}.`),
    h("ul", { tabindex: 0 }, reasons),
  ]);
}

function warnings(lines) {
  if (!lines.length) return null;
  const all = h(
    "details",
    h("summary", `${count(lines.length, "warning")}: ${lines[0]}`),
    h(
      "ul",
      lines.slice(1).map((line) => h("li", line)),
    ),
  );
  const element = notice(
    "warning",
    lines.length > 1 ? all : capital(lines[0]),
    link("Dismiss", () => element.remove()),
  );
  return element;
}

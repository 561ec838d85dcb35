// @ts-check
// What the planner should know before trusting the plan on show.

import { HOUR, wallOf, when } from "../clock.js";
import { button, fill, h, link, notice } from "../dom.js";
import { plainWords } from "../messages.js";
import { capital, count, duration, listing } from "../words.js";
import { planNow } from "./controls.js";
import { DRAFT_LASTS_MS, startedLongAgo } from "./next.js";
import { pinnedWithNoRun, workName } from "./pins.js";
import { isRunning, isTrial } from "./reading.js";
import { trialDoubt, trialNotice } from "./trials.js";

/** @import { Planning } from "./planning.js" */

/** @param {string} sentence */
const said = (sentence) => capital(plainWords(sentence));

/**
 * Each notice is drawn by itself, so that a change to one does not replace another's button under the pointer.
 * @param {Planning} planning
 */
export function notices(planning) {
  /** @type {(inputs: () => unknown[], draw: () => unknown) => HTMLElement} */
  function slot(inputs, draw) {
    const element = h("div");
    planning.derive(inputs, () => fill(element, draw()));
    return element;
  }
  /** @type {(words: () => string | false | null | undefined, draw: (words: string) => unknown) => HTMLElement} */
  const saying = (words, draw) =>
    slot(
      () => [words()],
      () => [words()].map((text) => (text ? draw(text) : null)),
    );
  const settled = () => (planning.isBusy ? null : planning.plan);
  const replan = () => button(planning.pendingPins.length ? "Replan around it" : "Replan now", () => planNow(planning));
  return h(
    "div.notices",
    saying(
      () => planning.state.offline && "The service does not answer, so this may be out of date. Trying again…",
      (words) => notice("warning", words),
    ),
    saying(
      () => compiling(planning),
      (words) => notice("info", words),
    ),
    slot(
      () => [planning.state.solve?.error?.detail, Boolean(planning.plan)],
      () => failure(planning),
    ),
    slot(
      () => [settled()],
      () => leftOut(settled()?.schedule.unplanned ?? []),
    ),
    slot(
      () => [settled(), trialDoubt(planning)],
      () => planning.plant && isTrial(settled()?.solve) && trialNotice(planning),
    ),
    saying(
      () => settled() && !isTrial(planning.plan?.solve) && outOfDate(planning),
      (words) => notice("info", words, replan()),
    ),
    slot(
      () => [settled()],
      () => warnings(settled()?.schedule.warnings ?? []),
    ),
  );
}

/** @param {Planning} planning */
function compiling({ plan, state: { solve } }) {
  return plan && isRunning(solve) && solve?.progress.phase === "compiling" && `${said(solve.progress.message)}.`;
}

/**
 * Why the plan on show no longer answers to the plant, if it does not.
 * @param {Planning} planning
 */
export function outOfDate(planning) {
  const { plan, pendingPins, now } = planning;
  if (!plan || !planning.plant) return null;
  const pinned = [...pendingPins, ...pinnedWithNoRun(planning)];
  if (pinned.length) {
    const names = pinned.map(({ job, step }) => workName(plan, { job, step: step ?? null }));
    const fault = planning.state.unplannable.find(({ id }) => pinned.some(({ job }) => job === id));
    return `Pinned since this plan was made: ${listing(names)}.${fault ? ` ${said(fault.detail)}.` : ""}`;
  }
  if (planning.isStale) {
    const changed = "Orders, the calendar, other records or the floor's reports have changed since this plan was made.";
    return `${changed} The chart shows shifts and overtime as they were then.`;
  }
  if (planning.showsPublished || !startedLongAgo(plan.solve, now)) return null;
  const age = now - wallOf(plan.solve.start);
  const ago = duration(Math.floor(age / DRAFT_LASTS_MS) * (DRAFT_LASTS_MS / HOUR));
  return `This plan starts ${when(plan.solve.start)}, over ${ago} ago, and the floor is not working to it.`;
}

/** @param {Planning} planning */
function failure({ plan, state: { solve } }) {
  if (!solve?.error) return null;
  const opening = solve.error.code === "infeasible" ? "No plan can meet every rule. " : "No plan was made. ";
  const rest = plan && h("div", "The plan below is an earlier one.");
  return notice("error", [h("strong", opening), said(solve.error.detail), rest]);
}

/** @param {Api["Unplanned"][]} jobs */
function leftOut(jobs) {
  if (!jobs.length) return null;
  const reasons = jobs.map(({ detail }) => h("li", said(detail)));
  return notice("warning", [
    h("strong", `This plan leaves out ${count(jobs.length, "order")}.`),
    " When it was made:",
    h("ul", { tabindex: 0 }, reasons),
  ]);
}

/**
 * They are stored with the plan, so their present tense is of that time.
 * @param {string[]} sentences
 */
function warnings(sentences) {
  if (!sentences.length) return null;
  const [first, ...rest] = sentences.map(said);
  const list = h(
    "ul",
    { tabindex: 0 },
    rest.map((line) => h("li", line)),
  );
  const all = h(
    "details",
    h("summary", `${count(sentences.length, "warning")} from when this plan was made: ${first}`),
    list,
  );
  /** @type {HTMLElement} */
  const element = notice(
    "warning",
    rest.length ? all : `When this plan was made: ${first}`,
    link("Dismiss", () => element.remove()),
  );
  return element;
}

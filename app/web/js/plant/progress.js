// @ts-check
// The ledger in words. What is done or left is the service's to say.

import { capital, exact } from "../words.js";

/**
 * @typedef {Api["OrderRow"]} Progress
 * @typedef {Progress["steps"][number]} Step
 */

/** @param {Pick<Step, "state">} step */
const isUnderWay = ({ state }) => state !== "waiting" && state !== "done";

/**
 * A step that is under way, or each of its lots and loads that is.
 * @param {Step} step
 * @returns {(Step & {share?: string})[]}
 */
export function runsUnderWay(step) {
  if (!step.runs?.length) return isUnderWay(step) ? [step] : [];
  const share = (/** @type {Api["RunRow"]} */ { lot, batch }) => (lot ? `lot ${lot}` : `load ${batch}`);
  return step.runs.filter(isUnderWay).map((run) => ({ ...step, ...run, share: share(run) }));
}

/** @param {Step} step */
export const stateText = ({ state }) => capital(state.replace("_", " "));

/** @param {Step} step */
export function stepText({ step, name }) {
  const prefix = typeof step === "number" ? "coat " : /^\d/.test(step ?? "") ? "step " : ""; // or it reads as a count
  return [step && `${prefix}${step}`, name].filter(Boolean).join(" ");
}

/** @param {Step} step */
export const countText = ({ good, required }) => (required ? `${exact(good)} of ${exact(required)}` : "");

/** @param {Progress} progress */
const stepAtHand = ({ steps }) => steps.findLast(isUnderWay) ?? steps.find(({ state }) => state === "waiting");

/**
 * What the outlook takes for granted of an order that, by its reports, is waiting: to begin, or to go on.
 * @param {Progress} progress
 * @param {Api["ExpectedJob"]} [expected]
 */
export function takenAs(progress, expected) {
  if (!expected?.assumed) return null;
  if (progress.state === "waiting") return expected.assumed;
  const next = stepAtHand(progress);
  const hasBegun = expected.begun?.some((step) => step === null || step === String(next?.step));
  return next?.state === "waiting" && hasBegun ? expected.assumed : null;
}

/**
 * Such as "Running: step 20 Drill, 30 of 100".
 * @param {Progress} progress
 * @param {Api["ExpectedJob"]} [expected]
 */
export function progressText(progress, expected) {
  const { state, steps, short_quantity: short, closed_at_quantity: counted } = progress;
  if (counted !== null) return counted ? `Closed with ${exact(counted)} counted` : "Closed with no finish reported";
  const taken = takenAs(progress, expected);
  if (taken && state === "waiting") return ASSUMED[taken];
  const shortBy = short ? `, ${exact(short)} short` : "";
  if (state !== "running") return `${state === "done" ? "Done" : "Not begun"}${shortBy}`;
  const step = stepAtHand(progress);
  if (!step) return `Running${shortBy}`;
  const made = steps.reduce((sum, { good }) => sum + good, 0);
  const isRestOfLoads = step.step === null && steps.length > 1 && step.required;
  const facts = isRestOfLoads
    ? `${exact(Number(step.required) - step.good)} left after ${exact(made)} made`
    : [stepText(step), step.good > 0 && countText(step)].filter(Boolean).join(", ");
  return `${taken ? ASSUMED[taken] : stateText(step)}${facts && `: ${facts}`}${shortBy}`;
}

/** What the outlook takes for granted of an order. */
export const ASSUMED = { begun: "Begun by the plan, no report", made: "Taken as made, no report" };

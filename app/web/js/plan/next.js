// @ts-check
// When the next plan starts and what it keeps, as functions of the plan screen's state. Times are wall times.

import { HOUR, isRehearsal, MINUTE, momentOf, serverNow, wallAt, wallOf, wallOfMoment } from "../clock.js";

/** @import { State } from "./planning.js" */

export const DRAFT_LASTS_MS = 30 * MINUTE;
const PAST_START_LASTS_MS = HOUR; // then it is forgotten, or a tab left open would plan from yesterday

/** @type {(solve: Api["Solve"], now: number) => boolean} */
export const startedLongAgo = (solve, now) => now - wallOf(solve.start) >= DRAFT_LASTS_MS;

/** @param {string} zone */
export function clockNow(zone) {
  const now = wallAt(serverNow(), zone);
  return now - (now % MINUTE);
}

/**
 * The server's clock. A rehearsal plant's stands at its `meta.plan_start`, until its reports move it on.
 * @param {State} state
 * @param {string} zone
 */
export function plantNow({ records, clock }, zone) {
  if (!records || !isRehearsal(records.problem)) return clock;
  const start = wallOfMoment(String(records.problem.meta?.plan_start), zone) || clock;
  return Math.max(start, records.outlook ? wallOf(records.outlook.at) : 0);
}

/**
 * The planner's choice. Without one it is now, unless the plan on show starts later.
 * @param {State} state
 * @param {string} zone
 */
export function nextStart(state, zone) {
  const [now, { start, startChosenAt }] = [plantNow(state, zone), state.choices];
  const isFresh = state.clock - startChosenAt < PAST_START_LASTS_MS;
  if (start === "now" && isFresh) return now;
  if (typeof start === "number" && (start >= now || isFresh)) return start;
  return Math.max(now, state.plan ? wallOf(state.plan.solve.start) : 0);
}

/**
 * The published plan, if the next one starts late enough to follow on from it. No other plan can have begun.
 * @param {State} state
 * @param {string} zone
 */
export function followed(state, zone) {
  const published = state.records?.published;
  return published && nextStart(state, zone) >= wallOf(published.solve.start) ? published : null;
}

/**
 * The fields of a request that say when the next plan starts, and what it keeps of the published one.
 * @param {State} state
 * @param {string} zone
 */
export function replanning(state, zone) {
  const [start, published, { keep }] = [nextStart(state, zone), followed(state, zone), state.choices];
  // The same reading of the clock can be two instants, so a plan's start is sent again as it was written.
  const written = [published?.solve.start, state.plan?.solve.start].find((iso) => iso && wallOf(iso) === start);
  const fields = {
    start: written ?? momentOf(start, zone),
    skip_unplannable: Boolean(state.plan?.schedule.unplanned?.length),
  };
  if (!published || keep === "nothing") return fields;
  const previous = { previous: published.solve.id, previous_alternative: published.alternative };
  return { ...fields, ...previous, freeze_hours: Number(keep) };
}

/**
 * The fields that let the search go on from the draft on show, so that its work is not lost. That freezes nothing.
 * @param {State} state
 */
export function fromDraft({ plan, records, choices }) {
  const isPublished = plan?.solve.id === records?.published?.solve.id;
  if (!plan || (records?.published && choices.keep === "nothing") || isPublished) return {};
  return { start_from: plan.solve.id, start_from_alternative: plan.schedule.alternative };
}

/**
 * The point of a new front that stands for the one chosen before: that with its label, or else the nearest.
 * @param {Api["Alternative"]} chosen
 * @param {Api["Alternative"][]} points
 */
export function pointLike(chosen, points) {
  const measure = (/** @type {Api["Alternative"]} */ point) => Number(Object.values(point)[0]);
  const distances = points.map((point) => Math.abs(measure(point) - measure(chosen)));
  const labelled = points.findIndex(({ labels }) => labels.includes(chosen.labels[0]));
  return labelled >= 0 ? labelled : distances.indexOf(Math.min(...distances));
}

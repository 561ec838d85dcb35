// @ts-check
// A machine's run list as pieces of work, sorted by where the operator finds them. Their states are the ledger's.

import { HOUR } from "../clock.js";

/**
 * @typedef {Api["LineNow"]} Line
 *
 * @typedef {object} Piece a run, or a whole load
 * @property {string} name
 * @property {Line} first
 * @property {Line[]} lines
 * @property {Line[]} setups the changeover that leads up to it
 * @property {Line} [before] the run that the plan has before it on this machine
 * @property {Line["step_state"]} state
 * @property {boolean} isLoad
 * @property {boolean} isReportable a second machine's share is reported with the first's
 */

/** @type {Line["step_state"][]} A load is as far on as any order in it that is still to be finished. */
const STATES = ["running", "setting_up", "paused", "waiting"];

/**
 * Such as "WO-1, step 20 Drill".
 * @param {Line} line
 */
export function lineName({ job, part = {}, name }) {
  const parts = Object.entries(part).filter(([field]) => field !== "batch");
  return [[job, ...parts.map((pair) => pair.join(" "))].join(", "), name].filter(Boolean).join(" ");
}

/**
 * @param {Line[]} lines
 * @param {boolean} takesTurns
 * @returns {Piece[]}
 */
function piecesOf(lines, takesTurns) {
  const runs = lines.filter(({ type }) => type === "run" || type === "co_run");
  const isToDo = (/** @type {Line} */ { state }) => state === "planned" || state === "running";
  const together = Map.groupBy(runs.filter(isToDo), ({ type, job, part = {} }) =>
    JSON.stringify([type, part.batch ?? [job, part]]),
  );
  /** @type {Piece[]} */
  const pieces = [...together.values()].map((own) => {
    const [first] = own;
    const load = first.part?.batch;
    return {
      name: load ? `Load ${load}` : lineName(first),
      first,
      lines: own,
      setups: [],
      // A list has only some of the work that ended before its plan began, so none of that need have been the last.
      before: runs.findLast(
        ({ hours, end_hours }) => takesTurns && hours > 0 && end_hours > 0 && end_hours <= first.start_hours,
      ),
      state: STATES.find((state) => own.some((line) => line.step_state === state)) ?? "waiting",
      isLoad: Boolean(load),
      isReportable: first.type === "run",
    };
  });
  for (const setup of lines.filter(({ type }) => type === "setup")) {
    const jobs = [setup.job, ...(setup.job?.split(", ") ?? [])];
    const run = runs.find(({ job, end_hours }) => end_hours > setup.start_hours && jobs.includes(job));
    pieces.find((piece) => run && piece.lines.includes(run))?.setups.push(setup);
  }
  return pieces;
}

/**
 * Whether this plan was made after the work had been interrupted, and so gives its rest a place in the queue.
 * @param {Line} line
 */
function isPlannedAgain({ start, start_hours: hours, started }) {
  return hours > 0 && Date.parse(started ?? start) < Date.parse(start) - hours * HOUR;
}

/** @type {(line: Line, machine: string) => boolean} */
const isPinnedElsewhere = ({ changes = [] }, machine) =>
  changes.some(({ field, now }) => field === "pinned_machine" && now !== null && now !== machine);

/** @param {Line} line It takes no time, so it is only confirmed, and is in no queue. */
export const isBooking = ({ what }) => what.startsWith("Booking");

/** @type {(piece: Piece, machine: string) => "now" | "elsewhere" | "paused" | "queue" | "assumed" | "bookings"} */
function placeOf({ state, first, lines, isReportable }, machine) {
  if (state === "running" || state === "setting_up") return "now";
  const isMoved = lines.every((line) => !line.assumed && !isShare(line) && isPinnedElsewhere(line, machine));
  if (isReportable && isMoved) return "elsewhere";
  if (state === "paused") return isReportable && !isPlannedAgain(first) ? "paused" : "queue";
  if (lines.every(({ assumed }) => assumed)) return "assumed";
  return isBooking(first) ? "bookings" : "queue";
}

/** @param {Api["MachineNow"]} list */
export function sortedWork({ machine, type, lines }) {
  const places = Object.groupBy(piecesOf(lines, type === "machine"), (piece) => placeOf(piece, machine));
  const { now = [], paused = [], queue = [], assumed = [], elsewhere = [], bookings = [] } = places;
  return { now, paused, queue, assumed, elsewhere, bookings };
}

/**
 * The same work in a newer reading of its machine's list, if it is still to be done there.
 * @type {(floor: Api["FloorNow"], piece: Piece) => Piece | undefined}
 */
export function pieceNow({ run_lists: [list] }, { name, first }) {
  const pieces = list ? piecesOf(list.lines, list.type === "machine") : [];
  return pieces.find((one) => one.name === name && one.first.type === first.type);
}

/**
 * A load has no count of its own.
 * @param {Piece} piece
 */
export const isCounted = ({ isLoad, first }) => !isLoad && Boolean(first.required);

/**
 * The running total of good units at which nothing is left to make.
 * @param {Line} line
 */
export const fullCount = ({ quantity_done: made = 0, left }) => Number((made + (left ?? 0)).toFixed(6));

/**
 * A weaving lot, or a share of a load. Its counts are totals of the whole order or step.
 * @param {Line} line
 */
export const isShare = (line) => Boolean(line.is_total);

/**
 * The full count if that is the scrap in all. A first step makes its scrap again. A later one, a lot and a load have
 * only what they are given.
 * @type {(line: Line, scrap?: number) => number}
 */
export function fullCountAfter(line, scrap = line.scrap ?? 0) {
  const { required, quantity_done: made = 0 } = line;
  if (isShare(line)) return Number(Math.max(made, fullCount(line) - scrap).toFixed(6));
  const supply = line.supply ?? (line.part?.batch ? required : null);
  if (supply == null || (line.supply != null && scrap === line.scrap)) return fullCount(line);
  return Number(Math.max(0, Math.min(required ?? supply, supply - scrap)).toFixed(6));
}

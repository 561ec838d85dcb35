// @ts-check
// The operator's reports. Each is confirmed in a dialog, since only a planner can take one back.

/** @import {Line, Piece} from "./work.js" */

import { path, Refusal, send } from "../api.js";
import { dueInstant, HOUR, momentOf, wallInput, wallOf, when } from "../clock.js";
import { openDialog } from "../dialog.js";
import { h, labelled, toast } from "../dom.js";
import { typedDate } from "../forms/inputs.js";
import { numberBox, numberOf, typedNumber } from "../forms/numbers.js";
import { LOOK_PATIENCE_MS } from "../freshness.js";
import { plainWords } from "../messages.js";
import { capital, duration } from "../words.js";
import { fullCount, fullCountAfter, isCounted, isShare, lineName, pieceNow } from "./work.js";

/**
 * @typedef {object} Station where the reports are made
 * @property {string} plant
 * @property {string} [machine] none for work that is done outside
 * @property {Api["FloorNow"]} floor as it was last read
 * @property {() => Promise<void>} look reads it again
 *
 * @typedef {Partial<Api["FloorReport"]>} Report
 */

const OPERATOR = "plantsched.operator";

/** @type {(input: HTMLInputElement, label: string) => number | undefined} */
function amountIn(input, label) {
  const amount = typedNumber(input, label);
  if (amount !== undefined && amount < 0) throw new Refusal(`${label} cannot be less than 0.`);
  return amount;
}

/** @param {Piece} piece */
const subject = ({ isLoad, first: { job, part = {} } }) => (isLoad ? { batch: String(part.batch) } : { job, ...part });

/**
 * Throws unless the operator stands by a time that is more than an hour ahead of the server's clock.
 * @param {string} moment
 * @param {Api["FloorNow"]} floor
 */
async function confirmIfAhead(moment, { rehearsal, timezone, now }) {
  const hours = (dueInstant(moment, timezone) - Date.parse(now)) / HOUR;
  if (rehearsal || hours <= 1) return;
  const ahead = hours > 48 ? `${Math.round(hours / 24)} days` : duration(hours);
  const body = h("p", `${when(moment)} is ${ahead} from now. A report says what has already happened.`);
  const choices = { action: "Send it anyway", back: "Correct the time", danger: true };
  const isMeant = await openDialog({ title: "That time is still to come", body, submit: () => true, ...choices })
    .closed;
  if (!isMeant) throw new Refusal("Nothing was reported. Correct the time.");
}

/**
 * What these reports take for granted of a piece of work, so that they would mean something else once it has changed.
 * A replan may put other units under the name of a lot or load, and a finish offers counts. A share's count is the whole
 * order's, which other machines raise, so that matters only if one is sent.
 * @type {(piece: Piece | undefined, reports: Report[]) => string}
 */
function premises(piece, reports) {
  const isFinish = reports.some(({ event }) => event === "finish");
  const hasCount = reports.some(({ quantity_done: good }) => good !== undefined);
  const isRunning = piece?.state === "running";
  const lines = piece?.lines.filter(({ state }) => !isRunning || state === "running") ?? [];
  /** @param {Line} line */
  function facts(line) {
    const isNamedByPlan = piece?.isLoad || isShare(line);
    const offered = isShare(line) ? line.left : [fullCount(line), line.supply];
    const held = [
      isNamedByPlan && [isRunning || line.quantity],
      isFinish && [offered, line.scrap],
      hasCount && isShare(line) && [line.quantity_done],
    ];
    return held.some(Boolean) ? JSON.stringify([lineName(line), held]) : [];
  }
  return lines.flatMap(facts).sort().join();
}

/**
 * The server stamps a report whose time is left alone, so that box follows the clock. The report's id is made once, so
 * sending it again stores nothing twice.
 * @param {Station} station
 * @param {{piece?: Piece, title: string, action: string, fields?: unknown[], read: () => Report | Report[]}} parts
 */
function ask(station, { piece, title, action, fields = [], read }) {
  const { plant, machine, floor } = station;
  const id = Array.from(crypto.getRandomValues(new Uint32Array(3)), (part) => part.toString(36)).join("");
  const time = h("input", { type: "datetime-local", required: true, value: wallInput(wallOf(floor.now)) });
  const who = h("input", { value: sessionStorage.getItem(OPERATOR), maxlength: 100, autocomplete: "off" });
  let isTyped = false;
  time.addEventListener("input", () => {
    isTyped = true;
  });
  async function submit() {
    const typed = typedDate(time, "The time");
    const isNow = !isTyped || typed === wallInput(wallOf(station.floor.now));
    const at = isNow ? undefined : momentOf(wallOf(typed), floor.timezone);
    const shared = { machine, at, operator: who.value.trim() || undefined };
    const json = [read()].flat().map((report, index) => ({ id: `${id}${index || ""}`, ...shared, ...report }));
    if (at) await confirmIfAhead(at, station.floor);
    if (piece && premises(piece, json) !== premises(pieceNow(station.floor, piece), json))
      throw new Refusal(`${piece.name} or its counts have changed meanwhile. Cancel, and look at its card again.`);
    /** @type {Api["Received"]} */
    const { warnings } = await send("POST", path("plants", plant, "reports"), {
      json,
      patienceMs: LOOK_PATIENCE_MS,
    });
    sessionStorage.setItem(OPERATOR, who.value.trim());
    const told = ["Reported", ...warnings.map((warning) => capital(plainWords(warning)))];
    toast(`${told.join(". ")}.`, warnings.length ? "warning" : "good");
    await station.look().catch(() => {}); // it is stored, and the next look warns of a lost connection
  }
  const body = [fields, labelled("When", time), labelled("Your name, if you like", who)];
  const keepUp = () =>
    time !== document.activeElement && time.setAttribute("value", wallInput(wallOf(station.floor.now)));
  const ticking = setInterval(keepUp, 1_000); // a time that has been typed stays
  openDialog({ title, action, submit, body }).closed.then(() => clearInterval(ticking));
}

/**
 * Boxes for a line's running totals. The scrap begins as it was last reported, and is sent only if it is changed.
 * @param {Line} line
 * @param {boolean} [isFinal] the good units begin at the full count, and follow the scrap until a count is typed
 */
function counts(line, isFinal = false) {
  const { unit, quantity_done: before, scrap } = line;
  const rejected = numberBox({ value: scrap || null, placeholder: scrap });
  const inFull = () => fullCountAfter(line, numberOf(rejected.value) >= 0 ? numberOf(rejected.value) : undefined);
  const made = numberBox({ value: isFinal && inFull(), placeholder: before, required: isFinal });
  if (isFinal) {
    const follow = () => Object.assign(made, { value: inFull() });
    rejected.addEventListener("input", follow);
    made.addEventListener("input", () => rejected.removeEventListener("input", follow));
  }
  const fields = [labelled(`Good ${unit ?? "units"} so far, in all`, made), labelled("Scrap so far, in all", rejected)];
  function read() {
    const [good, bad] = [amountIn(made, "The good count"), amountIn(rejected, "The scrap")];
    // A share's count is the whole order's, which another machine may raise meanwhile. With none, it counts in full.
    const isShareInFull = isFinal && isShare(line) && good === inFull();
    return { quantity_done: isShareInFull ? undefined : good, scrap: bad === scrap ? undefined : bad };
  }
  return { fields, read, isEdited: () => [made, rejected].some((box) => box.value !== box.defaultValue) };
}

/** @type {(piece: Piece, isFinal?: boolean) => {fields: unknown[], read: () => Report}} */
const countsOf = (piece, isFinal) =>
  isCounted(piece) ? counts(piece.first, isFinal) : { fields: [], read: () => ({}) };

/**
 * A load is finished with one report, or order by order if one of them has scrap or falls short.
 * @type {(station: Station, piece: Piece) => void}
 */
function finishLoad(station, piece) {
  const inside = piece.lines.filter(({ state }) => state === "running");
  const orders = [...Map.groupBy(inside, lineName)].map(([name, [line]]) => ({
    name,
    line,
    boxes: line.required ? counts(line, true) : undefined,
  }));
  const groups = orders.flatMap(({ name, boxes }) => (boxes ? [h("fieldset", h("legend", name), boxes.fields)] : []));
  /** @returns {Report | Report[]} */
  const read = () =>
    orders.some(({ boxes }) => boxes?.isEdited())
      ? orders.map(({ line, boxes }) => ({ event: "finish", job: line.job, ...line.part, ...boxes?.read() }))
      : { event: "finish", ...subject(piece) };
  const fields = [groups.length > 0 && h("details", h("summary", "Scrap, or a lower count"), groups)];
  ask(station, { piece, title: `Finish ${piece.name}`, action: "Finish", fields, read });
}

/** @type {(station: Station, piece: Piece) => void} */
export function reportSetup(station, piece) {
  const title = `Set up for ${piece.name}`;
  ask(station, { piece, title, action: "Setup", read: () => ({ event: "setup", ...subject(piece) }) });
}

/** @type {(station: Station, piece: Piece) => void} */
export function reportStart(station, piece) {
  const action = piece.state === "paused" ? "Resume" : "Start";
  ask(station, {
    piece,
    title: `${action} ${piece.name}`,
    action,
    read: () => ({ event: "start", ...subject(piece) }),
  });
}

/** @type {(station: Station, piece: Piece) => void} */
export function reportQuantity(station, piece) {
  const [made, left] = [countsOf(piece), numberBox({ required: !isCounted(piece) })];
  /** @returns {Report} */
  function read() {
    const figures = { ...made.read(), remaining_hours: amountIn(left, "The time to go") };
    if (Object.values(figures).every((figure) => figure === undefined))
      throw new Refusal("Fill in one of the numbers.");
    return { event: "progress", ...subject(piece), ...figures };
  }
  const fields = [...made.fields, labelled("Hours still to go, if you know", left)];
  ask(station, { piece, title: `How far is ${piece.name}?`, action: "Report", fields, read });
}

/** @type {(station: Station, piece: Piece) => void} */
export function reportPause(station, piece) {
  const [made, note] = [countsOf(piece), h("input", { maxlength: 200 })];
  ask(station, {
    piece,
    title: `Pause ${piece.name}`,
    action: "Pause",
    fields: [...(piece.state === "running" ? made.fields : []), labelled("Why, if you like", note)],
    read: () => ({ event: "pause", ...subject(piece), ...made.read(), note: note.value.trim() || undefined }),
  });
}

/** @type {(station: Station, piece: Piece) => void} */
export function reportFinish(station, piece) {
  if (piece.isLoad) return finishLoad(station, piece);
  const made = countsOf(piece, true);
  ask(station, {
    piece,
    title: `Finish ${piece.name}`,
    action: "Finish",
    fields: made.fields,
    read: () => ({ event: "finish", ...subject(piece), ...made.read() }),
  });
}

/** @param {Station} station */
export function reportDown(station) {
  const [note, until] = [h("input", { maxlength: 200 }), h("input", { type: "datetime-local" })];
  const end = () => (typedDate(until, "Until") ? momentOf(wallOf(until.value), station.floor.timezone) : undefined);
  ask(station, {
    title: `${station.machine} is down`,
    action: "Report",
    fields: [labelled("What is wrong", note), labelled("Until (else the end of the shift)", until)],
    read: () => ({ event: "down", note: note.value.trim() || undefined, until: end() }),
  });
}

/** @param {Station} station */
export function reportUp(station) {
  ask(station, { title: `${station.machine} is running again`, action: "Report", read: () => ({ event: "up" }) });
}

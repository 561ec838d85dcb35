// @ts-check
// One machine's screen: what runs now, what comes next with its changeover, and the rest of its list.

/** @import {Station} from "./reporting.js" */
/** @import {Line, Piece} from "./work.js" */

import { path, picture } from "../api.js";
import { dueText, spanText, when } from "../clock.js";
import { openDialog } from "../dialog.js";
import { button, h, notice, primary } from "../dom.js";
import { remarksText, taskText } from "../remarks.js";
import { exact, listing, quantityText } from "../words.js";
import { changeBefore, changedRemark, changeTexts, changeWarnings, plantWarning } from "./changes.js";
import {
  reportDown,
  reportFinish,
  reportPause,
  reportQuantity,
  reportSetup,
  reportStart,
  reportUp,
} from "./reporting.js";
import { fullCount, isBooking, isCounted, isShare, lineName, pieceNow, sortedWork } from "./work.js";

const MOST_CARDS = 2;
const MOST_LATER = 12;
const REPORTS = {
  Setup: reportSetup,
  Start: reportStart,
  Resume: reportStart,
  Quantity: reportQuantity,
  "Time left": reportQuantity,
  Pause: reportPause,
  Finish: reportFinish,
};

/** @typedef {keyof typeof REPORTS} Action */

/**
 * A button outlasts the counts that its card does not show, so the piece is looked up when it is pressed.
 * @type {(station: Station, piece: Piece, action: Action) => void}
 */
const report = (station, piece, action) => REPORTS[action](station, pieceNow(station.floor, piece) ?? piece);

/** @type {(name: string, ...content: unknown[]) => HTMLElement} */
const card = (name, ...content) => h("section.card", { "aria-label": name }, h("h2", name), content);

/** @type {(station: Station, list: Api["MachineNow"]) => HTMLElement} */
export function machineScreen(station, list) {
  const { machine, type: laneType, down_until: downUntil, stops } = list;
  const { now, paused, queue, assumed, elsewhere, bookings } = sortedWork(list);
  const [next, ...later] = queue;
  const breakdown = downUntil
    ? notice(
        "error",
        h("strong", `${machine} is down until ${when(downUntil)}`),
        primary("Running again", () => reportUp(station)),
      )
    : button("Breakdown", () => reportDown(station), { class: "risky" });
  // A subcontractor has many orders at once. They are listed, unless one has to be stopped.
  const listed = now.length > MOST_CARDS ? now.filter((piece) => !piece.lines.some(({ stop }) => stop)) : [];
  const running = now.filter((piece) => !listed.includes(piece)).map((piece) => underWay(station, piece));
  const idle = !now.length && h("p.muted", "Nothing is reported as running.");
  const names = listing(assumed.map(({ name }) => name).reverse(), 3);
  const skipped =
    names !== "" &&
    notice("info", `Taken as made, with no report: ${names}. If that is wrong, start it under Not reported.`);
  const [soon, rest] = [later.slice(0, MOST_LATER), later.slice(MOST_LATER)];
  /** @type {(summary: string, pieces: Piece[]) => HTMLElement | false} */
  const folded = (summary, pieces) =>
    pieces.length > 0 && h("details", h("summary", summary), workList(station, pieces));
  return h(
    "div.page",
    h("div.heading", h("h1", machine), h("span.spacer"), laneType === "machine" && breakdown),
    plantWarning(list),
    h(
      listed.length ? "div.pair.stacked" : "div.pair",
      card("Now", idle, running, listed.length > 0 && workList(station, listed)),
      card(
        "Next",
        skipped,
        next ? comingNext(station, next, !now.length) : h("p.muted", "The plan has no more work here."),
      ),
    ),
    paused.length > 0 && card("Paused", workList(station, paused)),
    bookings.length > 0 &&
      card(
        "To confirm",
        workList(station, bookings.slice(0, MOST_LATER)),
        folded(`${bookings.length - MOST_LATER} more`, bookings.slice(MOST_LATER)),
      ),
    soon.length > 0 &&
      card(
        "Later",
        h("p.muted", "Times are as planned."),
        workList(station, soon),
        folded(`${rest.length} more`, rest),
      ),
    elsewhere.length > 0 && card("Pinned to another machine", workList(station, elsewhere)),
    assumed.length > 0 && card("Not reported", folded(`${assumed.length} taken as made`, assumed)),
    stops.length > 0 &&
      card(
        "Stops",
        stops.slice(0, MOST_LATER).map((stop) => h("p", spanText(stop), stop.reason && `: ${stop.reason}`)),
      ),
  );
}

/** @param {Piece} piece */
const othersDown = ({ first }) =>
  Object.entries(first.others_down).map(
    ([machine, until]) => `${machine}, which it also needs, is down until ${when(until)}`,
  );

/** @param {Line[]} lines of one order */
function amountOf(lines) {
  const [{ quantity, required, unit }] = lines;
  if (!isShare(lines[0]) && required) return quantityText(required, unit);
  const total = lines.reduce((sum, line) => sum + (line.quantity ?? 0), 0);
  return quantity !== null && quantityText(total, unit);
}

/** @type {(station: Station, piece: Piece) => HTMLElement | false} How the published plan packs a load. */
function drawingButton({ plant }, { name, lines }) {
  const drawing = lines.find((line) => line.drawing)?.drawing;
  async function open() {
    const image = await picture(path("plants", plant, "plan", ...`${drawing}.svg`.split("/")), {}, `Drawing: ${name}`);
    openDialog({ title: `${name}, as planned`, body: h("div.drawing", { tabindex: 0 }, image), size: "full" });
  }
  return Boolean(drawing) && button("Drawing", open, { "aria-label": `Drawing of ${name}` });
}

/** @type {(station: Station, piece: Piece) => unknown} */
function about(station, piece) {
  const { name, first, lines, isLoad } = piece;
  const isPartMade = first.step_state === "waiting" && !isShare(first) && (first.quantity_done ?? 0) > 0;
  const ofTheOrder = [
    ["Product", first.product],
    ["Quantity", amountOf(lines)],
    ["Made so far", isPartMade && exact(first.quantity_done)],
    ["Customer", first.customer],
    ["Due", first.due && dueText(first.due)],
  ];
  const facts = [["Planned", first.hours > 0 && spanText(first)], ...(isLoad ? [] : ofTheOrder)];
  const remarks = remarksText(first);
  const isChanged = Boolean(first.changes?.length);
  const contents = [...Map.groupBy(lines, lineName)].map(([order, own]) => {
    const amount = amountOf(own);
    return h("li", order, amount && ` × ${amount}`, h("div.muted", own[0].product));
  });
  return [
    h("h3", first.type === "co_run" ? `Second machine for ${name}` : name),
    othersDown(piece).map((words) => notice("error", h("strong", words))),
    changeWarnings(piece, station.floor.timezone),
    h(
      "dl",
      facts.filter(([, value]) => value).map(([label, value]) => [h("dt", label), h("dd", value)]),
    ),
    isLoad
      ? [h("ul", contents), drawingButton(station, piece)]
      : Boolean(remarks) && h("p.muted", isChanged && "As planned, before the change: ", remarks),
  ];
}

/** @type {(first: string, latest: string) => string} */
const startedText = (first, latest) => `Started ${when(first)}${first === latest ? "" : `, resumed ${when(latest)}`}`;

/** @param {Piece} piece */
function madeText({ first }) {
  const made = `${exact(first.quantity_done)} of ${quantityText(first.required, first.unit)} made`;
  return first.scrap ? `${made}, ${exact(first.scrap)} scrap` : made;
}

/** @param {Piece} piece */
function changeover({ setups, before }) {
  const tasks = setups.map((setup) => [
    h("strong", `${setup.what} as planned${before ? ` after ${before.job}` : ""}`),
    h("div", spanText(setup)),
    h(
      "ul",
      setup.details?.map((task) => h("li", taskText(task))),
    ),
  ]);
  return tasks.length > 0 && h("div.tasks", tasks);
}

/**
 * What can be reported of a piece of work. The usual next thing comes last.
 * @type {(station: Station, piece: Piece) => Action[]}
 */
function actionsFor(station, piece) {
  if (!piece.isReportable) return [];
  if (isBooking(piece.first)) return ["Finish"];
  if (piece.state === "setting_up") return ["Pause", "Start"];
  if (piece.state === "running") return [isCounted(piece) ? "Quantity" : "Time left", "Pause", "Finish"];
  /** @type {Action[]} */
  const setup = station.machine ? ["Setup"] : [];
  return piece.state === "paused" ? ["Finish", ...setup, "Resume"] : [...setup, "Start"];
}

/** @type {(station: Station, piece: Piece, stressed?: Action) => HTMLElement} */
function largeButtons(station, piece, stressed) {
  /** @param {Action} action */
  const make = (action) => (action === stressed ? primary : button)(action, () => report(station, piece, action));
  return h("div.actions", actionsFor(station, piece).map(make));
}

/** @type {(station: Station, piece: Piece) => HTMLElement} */
function underWay(station, piece) {
  const { first, lines, state } = piece;
  const unwanted = [...new Set(lines.filter(({ stop }) => stop).map(({ job }) => job))];
  const mustStop = lines.every(({ stop }) => stop);
  const withdrawn = `The planner has closed, cancelled, held or removed ${listing(unwanted)}.`;
  return h(
    "div.work",
    unwanted.length > 0 && notice("error", [mustStop && h("strong", "Stop. "), withdrawn, mustStop && " Press Pause."]),
    about(station, piece),
    state === "setting_up"
      ? [h("strong", "Setting up. Press Start when production begins."), changeover(piece)]
      : [
          first.started && h("p", startedText(first.first_started ?? first.started, first.started)),
          isCounted(piece) && [
            h("strong", madeText(piece), first.left === 0 && !mustStop && ". Press Finish, or correct the count."),
            h("progress", {
              value: first.quantity_done,
              max: mustStop ? first.required : fullCount(first),
              "aria-label": "Made",
            }),
          ],
        ],
    largeButtons(station, piece, mustStop ? "Pause" : actionsFor(station, piece).at(-1)),
  );
}

/** @type {(station: Station, piece: Piece, isIdle: boolean) => HTMLElement} */
function comingNext(station, piece, isIdle) {
  const usual = piece.setups.length ? "Setup" : actionsFor(station, piece).at(-1);
  return h(
    "div.work",
    about(station, piece),
    piece.state === "paused" && h("strong", isCounted(piece) ? `Paused at ${madeText(piece)}` : "Paused"),
    changeover(piece),
    largeButtons(station, piece, isIdle ? usual : undefined),
  );
}

/** @type {(station: Station, pieces: Piece[]) => HTMLElement} */
function workList(station, pieces) {
  /** @param {Piece} piece */
  function entry(piece) {
    const { name, first, lines, state } = piece;
    const what = piece.isLoad ? listing([...new Set(lines.map(({ job }) => job))]) : first.product;
    const remarks = [state === "paused" && "Paused", what, state !== "waiting" && isCounted(piece) && madeText(piece)];
    const buttons = actionsFor(station, piece).map((action) =>
      button(action, () => report(station, piece, action), { "aria-label": `${action} ${name}` }),
    );
    const warnings = [changeBefore(piece), ...othersDown(piece)].map((text) => text && h("div.changed", text));
    const changes = [changedRemark(changeTexts(lines, station.floor.timezone)), warnings];
    const words = h("div.spacer", h("strong", name), h("div.muted", remarks.filter(Boolean).join(" · ")), changes);
    return h(
      "li",
      (first.hours > 0 || isBooking(first)) && h("span.at", when(first.start)),
      words,
      drawingButton(station, piece),
      buttons,
    );
  }
  return h("ul.later", pieces.map(entry));
}

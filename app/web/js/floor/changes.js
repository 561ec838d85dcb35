// @ts-check
// What has been edited since the plan was published. The tablet shows the plan, so it has to say where that is old.

/** @import {Line, Piece} from "./work.js" */

import { momentText } from "../clock.js";
import { h, notice } from "../dom.js";
import { exact, listing, title } from "../words.js";

const MOMENTS = ["due", "release", "deadline", "pinned_start"];
const NOT_FOR_CHANGEOVERS = [...MOMENTS, "quantity", "pieces", "unit", "rates", "hours", "minutes_each", "pausable"];

/**
 * Such as "Die: now D2, was D1".
 * @type {(change: Api["EditedField"], zone: string) => string}
 */
function changeText({ field, was, now }, zone) {
  /** @param {string | number | null} value */
  function text(value) {
    if (typeof value === "number") return exact(value);
    return value === null ? "none" : MOMENTS.includes(field) ? momentText(value, zone) : value;
  }
  if (field.startsWith("pinned_")) {
    const words = field === "pinned_start" ? "to start" : "to";
    return now === null ? `No longer pinned ${words} ${text(was)}` : `Pinned ${words} ${text(now)}`;
  }
  return was === null && now === null ? title(field) : `${title(field)}: now ${text(now)}, was ${text(was)}`;
}

/**
 * What has changed in these lines' orders, each named if there are several.
 * @type {(lines: Line[], zone: string) => string[]}
 */
export function changeTexts(lines, zone) {
  const isLoad = lines.some(({ job }) => job !== lines[0].job);
  /** @param {Line} line */
  const texts = ({ job, changes = [] }) => changes.map((one) => `${isLoad ? `${job}. ` : ""}${changeText(one, zone)}`);
  return [...new Set(lines.flatMap(texts))];
}

/**
 * Why the machine may not be left as the plan expects for work that has yet to begin.
 * @param {Piece} piece
 */
export function changeBefore({ before, state }) {
  if (!before || state === "running") return false;
  const isEdited = before.changes?.some(({ field }) => !NOT_FOR_CHANGEOVERS.includes(field));
  const fate = before.state === "withdrawn" ? "has been withdrawn" : isEdited && "has changed";
  return fate && `${before.job}, which was planned before it, ${fate}. The changeover may differ.`;
}

/** @type {(piece: Piece, zone: string) => unknown} */
export function changeWarnings(piece, zone) {
  const [own, before] = [changeTexts(piece.lines, zone), changeBefore(piece)];
  const items = own.map((text) => h("li", text));
  return [
    own.length > 0 && notice("warning", [h("strong", "Changed since this was planned"), h("ul", items)]),
    before && notice("warning", before),
  ];
}

/** @param {string[]} changes */
export const changedRemark = (changes) =>
  changes.length > 0 && h("div.changed", `Changed since this was planned. ${changes.join("; ")}`);

/** @param {Pick<Api["MachineNow"], "changes">} list */
export function plantWarning({ changes }) {
  const names = listing(changes.map((name) => title(name).toLowerCase()));
  const words = `Changed since this plan was made: ${names}. The times and changeovers below do not allow for that.`;
  return changes.length > 0 && notice("warning", words);
}

// @ts-check
// A person's or a crew's days, and everybody's day. They report nothing here: that is done at the machine.

/** @import {Duty} from "../people/duties.js" */
/** @import {Line} from "./work.js" */

import { DAY, spanText, wallOf } from "../clock.js";
import { h } from "../dom.js";
import { dayName, daysFrom, dutiesOn, dutyRemarks, hoursText, midnightBefore, workText } from "../people/duties.js";
import { href } from "../route.js";
import { changedRemark, changeTexts, plantWarning } from "./changes.js";

const MOST_DAYS = 14;

/**
 * What is still to be done. Absences come from today's calendar instead.
 * @param {Api["MachineNow"]} list
 */
const toDo = ({ lines }) =>
  lines.filter(
    ({ machine, state, step_state, assumed }) =>
      machine && (state === "planned" || step_state === "setting_up") && !assumed,
  );

/** @type {(list: Api["MachineNow"], day: number) => Api["Closed"][]} */
const absencesOn = ({ stops }, day) => stops.filter(({ start, end }) => wallOf(start) < day + DAY && wallOf(end) > day);

/**
 * Such as "06:00 to 09:00, 15:00 to 17:00: Saw 1, Mill 2".
 * @type {(duties: Duty<Line>[], day: number) => string}
 */
function inBrief(duties, day) {
  /** @type {Duty<Line>[]} */
  const spells = [];
  for (const duty of duties) {
    const last = spells.at(-1);
    if (last && duty.start <= last.end) last.end = Math.max(last.end, duty.end);
    else spells.push({ ...duty });
  }
  const hours = spells.map((spell) => hoursText(spell, day)).join(", ");
  return `${hours}: ${[...new Set(duties.map(({ line }) => line.machine))].join(", ")}`;
}

/** @type {(plant: string, floor: Api["FloorNow"], list: Api["MachineNow"], day: number, isFolded?: boolean) => unknown} */
function dayOf(plant, floor, list, day, isFolded = false) {
  /** @param {Duty<Line>} duty */
  function entry(duty) {
    const { line, start, end } = duty;
    const isMissed = list.stops.some(
      (stop) => stop.type === "downtime" && wallOf(stop.start) < Math.max(end, start + 1) && wallOf(stop.end) > start,
    );
    const remarks = [line.product, dutyRemarks(line)].filter(Boolean).join(" · ");
    return h(
      "li",
      h("span.at", hoursText(duty, day)),
      h(
        "div.spacer",
        h("strong", workText(line)),
        h("div.muted", remarks),
        isMissed && h("div.changed", "Planned before the absence was known"),
        changedRemark(changeTexts([line], floor.timezone)),
      ),
      h("a.button", { href: href({ plant, machine: line.machine }) }, line.machine),
    );
  }
  const duties = dutiesOn(toDo(list), day);
  const all = duties.length > 0 && h("ul.later.duties", duties.map(entry));
  const work = all && isFolded ? h("details", h("summary", inBrief(duties, day)), all) : all;
  return [
    absencesOn(list, day).map((stop) =>
      h("p.changed", stop.type === "downtime" && "Away ", spanText(stop), stop.reason && `: ${stop.reason}`),
    ),
    work || h("p.muted", "No work is planned."),
  ];
}

/** @type {(name: string, heading: unknown, content: unknown) => HTMLElement} */
const card = (name, heading, content) => h("section.card", { "aria-label": name }, h("h2", heading), content);

/** @type {(plant: string, floor: Api["FloorNow"], list: Api["MachineNow"]) => HTMLElement} */
export function personScreen(plant, floor, list) {
  const [today, work] = [midnightBefore(wallOf(floor.now)), toDo(list)];
  const earliest = work.reduce((least, { start }) => Math.min(least, midnightBefore(wallOf(start))), today);
  const hasEntries = (/** @type {number} */ day) => dutiesOn(work, day).length + absencesOn(list, day).length > 0;
  const days = [...new Set([today, today + DAY, ...daysFrom(work, today).filter(hasEntries)])];
  const overdue = daysFrom(work, earliest).filter((day) => day < today && dutiesOn(work, day).length);
  const cardOf = (/** @type {number} */ day) =>
    card(dayName(day, today), dayName(day, today), dayOf(plant, floor, list, day));
  return h(
    "div.page",
    h("div.heading", h("h1", list.machine), h("span.spacer"), everybodyLink(plant)),
    plantWarning(list),
    h("p.muted", "Times are as planned. Finished work is left out."),
    days.slice(0, MOST_DAYS).map(cardOf),
    days.length > MOST_DAYS && h("p.muted", `The plan has work on ${days.length - MOST_DAYS} more days.`),
    overdue.length > 0 && h("details", h("summary", "Earlier work that is not finished"), overdue.map(cardOf)),
  );
}

/** @param {string} plant */
export const everybodyLink = (plant) => h("a.button", { href: href({ plant, day: 0 }) }, "Who works where");

/**
 * The address has the day as a number of days from today, so that a bookmark of tomorrow stays tomorrow.
 * @type {(plant: string, floor: Api["FloorNow"], ahead: number) => HTMLElement}
 */
export function everybodyScreen(plant, floor, ahead) {
  const today = midnightBefore(wallOf(floor.now));
  const [day, lists] = [today + ahead * DAY, floor.run_lists.filter(({ type }) => type === "crew")];
  /** @type {(words: string, to: number) => HTMLElement} */
  const toDay = (words, to) =>
    h("a.button", { href: href({ plant, day: to }), "aria-current": to === ahead && "page" }, words);
  const changes = [...new Set(lists.flatMap((list) => list.changes))];
  return h(
    "div.page.everybody",
    h(
      "div.heading",
      h("h1", `Who works where: ${dayName(day, today)}`),
      h("span.spacer"),
      h("div.row", toDay("Today", 0), toDay("Tomorrow", 1), toDay("A day later", ahead + 1)),
    ),
    plantWarning({ changes }),
    lists.map((list) =>
      card(
        list.machine,
        h("a", { href: href({ plant, machine: list.machine }) }, list.machine),
        dayOf(plant, floor, list, day, true),
      ),
    ),
  );
}

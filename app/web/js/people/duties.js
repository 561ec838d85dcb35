// @ts-check
// A person's or a crew's run list, day by day: for the planner, for paper and for the tablet.

import { DAY, dayText, timeText, wallOf, wallText } from "../clock.js";
import { remarksText } from "../remarks.js";
import { capital } from "../words.js";

/**
 * @typedef {Omit<Api["RunLine"], never>} Line
 * @typedef {{machine: string, type: string, lines: Line[]}} List
 */

/**
 * @template {Line} L
 * @typedef {{line: L, start: number, end: number}} Duty one stretch of a line, in wall times
 */

/** @param {number} wall */
export const midnightBefore = (wall) => wall - (wall % DAY);

/**
 * What is worked, or missed, on a day. A stretch that runs through midnight is on both days.
 * @template {Line} L
 * @param {L[]} lines
 * @param {number} day its midnight
 * @returns {Duty<L>[]}
 */
export function dutiesOn(lines, day) {
  const stretches = (/** @type {L} */ line) =>
    (line.segments?.length ? line.segments : [line]).map((one) => ({
      line,
      start: wallOf(one.start),
      end: wallOf(one.end),
    }));
  return lines
    .flatMap(stretches)
    .filter(({ start, end }) => start < day + DAY && (end > day || start >= day))
    .sort((a, b) => a.start - b.start);
}

/**
 * The days from `first` to the last on which any of these lines has work.
 * @type {(lines: Line[], first: number) => number[]}
 */
export function daysFrom(lines, first) {
  const work = lines.filter(({ type }) => type !== "downtime");
  const last = work.reduce((most, { start, end }) => Math.max(most, wallOf(start), wallOf(end) - 1), first);
  return Array.from({ length: Math.floor((last - first) / DAY) + 1 }, (_, index) => first + index * DAY);
}

/** @type {(day: number, today: number) => string} */
export const dayName = (day, today) =>
  [{ 0: "Today", [DAY]: "Tomorrow" }[day - today], dayText(day)].filter(Boolean).join(", ");

/**
 * Such as "06:00 to 14:00". A time on another day has its date.
 * @type {(duty: Duty<Line>, day: number) => string}
 */
export function hoursText({ start, end }, day) {
  if (start <= day && end >= day + DAY) return "All day";
  const text = (/** @type {number} */ wall) =>
    wall === day + DAY ? "24:00" : midnightBefore(wall) === day ? timeText(wall) : wallText(wall);
  return start === end ? text(start) : `${text(start)} to ${text(end)}`;
}

/** @param {Line} line */
export const workText = ({ what, job }) => (job ? `${what}: ${job}` : what);

/**
 * Its pauses are left out, since each stretch stands by itself.
 * @param {Line} line
 */
export const dutyRemarks = (line) =>
  capital(remarksText({ ...line, details: line.details.filter((remark) => !remark.startsWith("pauses ")) }));

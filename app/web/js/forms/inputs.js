// @ts-check
// The control for a single value.

/** @import {Context, Control, Field} from "./types.js" */
/** @typedef {(field: Field, value: any, context: Context) => Control} Input */

import { Refusal } from "../api.js";
import { DAY, momentOf, wallInput, wallOf, wallOfEnd, wallOfMoment } from "../clock.js";
import { h, select } from "../dom.js";
import { scalar, title } from "../words.js";
import { numberBox, typedNumber } from "./numbers.js";

const MOST_SUGGESTED = 1_000;
const FIRST_YEAR = 2000; // the service takes an order's earlier dates for an ERP's way of saying "none"
let lists = 0;

/**
 * The list is filled when it is first wanted, since a long routing has hundreds of boxes.
 * @param {HTMLInputElement} input
 * @param {string[]} values
 */
export function suggested(input, values = []) {
  if (!values.length) return input;
  const list = h("datalist", { id: `suggestions-${lists++}` });
  const offer = () => list.append(...values.slice(0, MOST_SUGGESTED).map((value) => h("option", { value })));
  input.setAttribute("list", list.id);
  input.addEventListener("focus", offer, { once: true });
  return [input, list];
}

/**
 * The value of a box for a date, or a date and time. A browser takes a typed year of 27 for 0027; here it is 2027.
 * @param {HTMLInputElement} input
 * @param {string} label
 */
export function typedDate(input, label) {
  if (input.validity.badInput) throw new Refusal(`${label} is only partly filled in; complete it, or clear it.`);
  if (input.value.startsWith("00")) input.value = `20${input.value.slice(2)}`;
  const year = Number.parseInt(input.value, 10);
  if (year < FIRST_YEAR && input.value !== input.defaultValue) {
    throw new Refusal(`${label} is in the year ${year}; correct the year.`);
  }
  return input.value;
}

/** @type {Input} */
function text(field, value, { suggest, required }) {
  const input = h("input", { value, required, placeholder: field.fallback, autocomplete: "off" });
  const read = () => (input.value === value ? value : input.value.trim() || undefined);
  return { element: suggested(input, suggest?.(field.name)), read };
}

/** @type {Input} */
function number(field, value, { required }) {
  const input = numberBox({ value, required, placeholder: field.fallback });
  return { element: input, read: () => typedNumber(input, title(field.name)) };
}

/** @type {Input} */
function choice(field, value) {
  const choices = field.choices ?? [true, false];
  /** @param {unknown} option */
  const name = (option) => title(scalar(option));
  const unset =
    field.fallback == null ? (field.isKind ? "Plain machine" : "Default") : `${name(field.fallback)} (default)`;
  const options = choices.map((option, index) => [index, name(option)]);
  const element = select([[-1, unset], ...options], choices.indexOf(value));
  return { element, read: () => choices[Number(element.value)] };
}

/**
 * A date and an optional time on the plant's clock. Left untouched, it reads exactly as it was stored.
 * @type {Input}
 */
function moment(field, value, { zone, required }) {
  const isLastDay = value?.length <= 10 && ["due", "deadline", "end"].includes(field.name); // of a whole week, too
  const wall = !value ? Number.NaN : isLastDay ? wallOfEnd(value, zone) - DAY : wallOfMoment(value, zone);
  const [day, time] = Number.isNaN(wall) ? ["", ""] : wallInput(wall).split("T");
  const label = title(field.name);
  const date = h("input", { type: "date", "aria-label": `${label} date`, value: day, required, max: "9999-12-31" });
  const clock = h("input", { type: "time", "aria-label": `${label} time`, value: value?.length > 10 && time });
  function read() {
    const [onDay, atTime] = [typedDate(date, label), clock.value];
    if (clock.validity.badInput) throw new Refusal(`${label} has only part of a time; complete it, or clear it.`);
    if (onDay === date.defaultValue && atTime === clock.defaultValue) return value;
    if (!onDay && atTime) throw new Refusal(`${label} has a time but no date; give both.`);
    return atTime ? momentOf(wallOf(`${onDay}T${atTime}`), zone) : onDay || undefined;
  }
  return { element: h("span.moment", date, clock), read };
}

/** @type {Input} */
function day(field, value, { required }) {
  const input = h("input", { type: "date", value, required, max: "9999-12-31" });
  return { element: input, read: () => typedDate(input, title(field.name)) || undefined };
}

/** @type {Input} */
function json(field, value) {
  const element = h("textarea", { rows: 2, placeholder: "{}" }, value && JSON.stringify(value));
  function read() {
    try {
      return element.value.trim() ? JSON.parse(element.value) : undefined;
    } catch {
      throw new Refusal(`${title(field.name)} must be written like {"name": "value"}; check its quotes and commas.`);
    }
  }
  return { element, read };
}

/** @type {Record<string, Input>} */
export const INPUTS = { text, number, choice, boolean: choice, moment, day, json };

// The control for a single value. Each is `{element, read}`, and reads undefined when it is left empty.

import { Refusal } from "../api.js";
import { momentOf, wallInput, wallOf, wallOfMoment } from "../clock.js";
import { h, select } from "../dom.js";
import { scalar, title } from "../words.js";

let lists = 0;

export function suggested(input, values = []) {
  if (!values.length) return input;
  const id = `suggestions-${lists++}`;
  input.setAttribute("list", id);
  return [
    input,
    h(
      "datalist",
      { id },
      values.map((value) => h("option", { value })),
    ),
  ];
}

function text(field, value, { suggest, required }) {
  const input = h("input", { value, required, placeholder: field.fallback, autocomplete: "off" });
  const read = () => (input.value === value ? value : input.value.trim() || undefined);
  return { element: suggested(input, suggest?.(field.name)), read };
}

function number(field, value, { required }) {
  const input = h("input", { type: "number", step: "any", value, required, placeholder: field.fallback });
  return { element: input, read: () => (input.value === "" ? undefined : input.valueAsNumber) };
}

function choice(field, value) {
  const choices = field.choices ?? [true, false];
  const name = (option) => title(scalar(option));
  const unset = field.fallback == null ? "Default" : `${name(field.fallback)} (default)`;
  const options = choices.map((option, index) => [index, name(option)]);
  const element = select([[-1, unset], ...options], choices.indexOf(value));
  return { element, read: () => choices[element.value] };
}

/** A date and an optional time on the plant's clock. Left untouched, it reads exactly as it was stored. */
function moment(field, value, { zone, required }) {
  const wall = value ? wallOfMoment(value, zone) : Number.NaN;
  const [day, time] = Number.isNaN(wall) ? ["", ""] : wallInput(wall).split("T");
  const named = (part) => ({ type: part, "aria-label": `${title(field.name)} ${part}` });
  const date = h("input", { ...named("date"), value: day, required, max: "9999-12-31" });
  const clock = h("input", { ...named("time"), value: value?.length > 10 && time });
  function read() {
    if ([date, clock].every((input) => input.value === input.defaultValue)) return value;
    if (!date.value && clock.value) throw new Refusal(`${title(field.name)} has a time but no date; give both.`);
    return clock.value ? momentOf(wallOf(`${date.value}T${clock.value}`), zone) : date.value || undefined;
  }
  return { element: h("span.moment", date, clock), read };
}

function day(_field, value, { required }) {
  const input = h("input", { type: "date", value, required, max: "9999-12-31" });
  return { element: input, read: () => input.value || undefined };
}

function json(field, value) {
  const element = h("textarea", { rows: 2, placeholder: "{}" }, value && JSON.stringify(value));
  function read() {
    try {
      return element.value.trim() ? JSON.parse(element.value) : undefined;
    } catch (error) {
      throw new Refusal(`${title(field.name)} must be JSON: ${error.message}`);
    }
  }
  return { element, read };
}

export const INPUTS = { text, number, choice, boolean: choice, moment, day, json };

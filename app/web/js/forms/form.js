// @ts-check
// A form for any record, from its fields. Whatever the planner does not touch is saved exactly as it was stored.

/** @import {Context, Control, Field} from "./types.js" */

import { Refusal } from "../api.js";
import { button, h, labelled, link } from "../dom.js";
import { plainWords } from "../messages.js";
import { noteEdit } from "../unsaved.js";
import { isScalar, title } from "../words.js";
import { INPUTS } from "./inputs.js";
import { forKinds, ownTest } from "./kinds.js";
import { matrix } from "./matrix.js";

/** @type {Record<string, string>} In place of what the API says to programmers. */
const HINTS = { meta: 'Your own remarks, such as {"customer": "Acme"}.' };

/**
 * `read()` gives the record's `fields`, and `mark(refusal)` outlines those that the service found fault with.
 * @param {Field[]} fields
 * @param {Record<string, any> | undefined} record
 * @param {Context} context
 */
export function recordForm(fields, record, context) {
  /** @param {string} step */
  const isField = (step) => fields.some(({ name }) => name === step);
  const own = Object.fromEntries(Object.entries(record ?? {}).filter(([name]) => isField(name)));
  const { element, read, find } = object({ name: "", type: "object", fields }, own, { ...context, required: true });

  /** @param {{errors?: {pointer?: string | null}[]}} refusal */
  function mark({ errors = [] }) {
    for (const part of element.querySelectorAll(".faulty")) part.classList.remove("faulty");
    for (const { pointer } of errors) {
      const steps = (pointer ?? "").split("/").map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
      const part = steps.some(isField) ? find?.(steps.slice(steps.findIndex(isField))) : undefined;
      part?.classList.add("faulty");
      for (let group = part?.closest("details"); group; group = group.parentElement?.closest("details")) {
        group.open = true;
      }
    }
    // The refusal is about to be shown, and takes some of the form's room.
    requestAnimationFrame(() => element.querySelector(".faulty")?.scrollIntoView({ block: "nearest" }));
  }
  return { element, read: () => read() ?? {}, mark };
}

/** @type {(field: Field, value: any, context: Context) => Control} */
function control(field, value, context) {
  const groups = { object, map, matrix, list: field.item?.type === "choice" ? ticks : list };
  /** @type {typeof INPUTS} */
  const makers = { ...INPUTS, ...groups };
  const made = makers[field.type](field, value, context);
  const untouched = JSON.stringify(made.read());
  function read() {
    const entered = made.read();
    return JSON.stringify(entered) === untouched ? value : entered;
  }
  return { ...made, read };
}

/** @type {(field: Field, record: Record<string, any> | undefined, context: Context) => Control} */
function object(whole, record, context) {
  const parts = (whole.fields ?? []).flatMap((field) =>
    formsOf(field, record?.[field.name]).map(([form, value]) => {
      const inner = control(form, value, { ...context, required: context.required && form.required });
      return { field: form, inner, element: framed(form, value, inner.element) };
    }),
  );
  /** @param {string} name */
  function partNamed(name) {
    const named = parts.filter(({ field }) => field.name === name);
    return named.find(({ inner }) => isFilled(inner)) ?? named[0];
  }
  const notShown = Object.entries(record ?? {}).filter(([name]) => !partNamed(name));
  function read() {
    const entries = parts.map((part) => [part.field.name, part.inner.read()]).filter(([, one]) => one !== undefined);
    const twice = entries.find(([name], index) => name === entries[index + 1]?.[0]);
    if (twice) throw new Refusal(`${title(twice[0])} is filled in twice; clear one of the two.`);
    return entries.length ? Object.fromEntries([...entries, ...notShown]) : undefined;
  }

  let appliesAround = forKinds(context.machines?.all ?? [null]);
  /** What is filled in always shows, so that a refusal of it can be mended. */
  function narrow(around = appliesAround) {
    appliesAround = around;
    const applies = ownTest(whole, (name) => readable(partNamed(name).inner), context.machines) ?? around;
    for (const { field, inner, element } of parts) {
      element.hidden = !applies(field) && !isFilled(inner) && !element.contains(document.activeElement);
      inner.narrow?.(applies);
    }
  }
  const inOrder = parts.toSorted((a, b) => Number(isGroup(a.field)) - Number(isGroup(b.field)));
  const element = h(
    "div.fields",
    inOrder.map((part) => part.element),
  );
  if (parts.some(({ field }) => field.kinds)) element.addEventListener("input", () => narrow());
  narrow();
  return {
    element,
    read,
    narrow,
    find: ([name, ...rest]) => partNamed(name)?.inner.find?.(rest) ?? partNamed(name)?.element,
  };
}

/** @type {(field: Field, value: any) => [Field, any][]} A field that is one value or several has a control for each. */
function formsOf(field, value) {
  if (!field.spread) return [[field, value]];
  const isSpread = value != null && !isScalar(value);
  return [
    [field, isSpread ? undefined : value],
    [field.spread, isSpread ? value : undefined],
  ];
}

/** @param {Control} control What is half typed gives an empty list. */
function readable({ read }) {
  try {
    return read();
  } catch (error) {
    if (error instanceof Refusal) return [];
    throw error;
  }
}

/** @param {Control} control */
const isFilled = (control) => readable(control) != null;

/** @param {Field} field */
const isGroup = ({ type }) => ["object", "map", "matrix", "list", "json"].includes(type);

/** @type {(field: Field, value: any, content: any) => HTMLElement} */
function framed(field, value, content) {
  const words = HINTS[field.name] ?? plainWords(field.description?.replaceAll("`", "") ?? "");
  const hint = words && h("small", words);
  const named = { "data-field": field.name };
  if (!isGroup(field)) {
    return h(`div.field.is-${field.type}`, named, h("label", h("span", title(field.name)), content), hint);
  }
  const hasParts = Object.keys(value ?? {}).length > 0 || (field.noneDiffers && value != null);
  const open = field.required || (hasParts && field.type !== "json");
  if (field.type === "json") content.setAttribute("aria-label", title(field.name));
  return h("details.group", { ...named, open }, h("summary", field.label ?? title(field.name), hint), content);
}

/** @type {(field: Field, values: string[] | undefined) => Control} */
function ticks({ item, fallback }, given) {
  const [choices, values] = [item?.choices ?? [], given ?? fallback];
  const boxes = choices.map((value) => h("input", { type: "checkbox", value, checked: values?.includes(value) }));
  const element = h(
    "div.row",
    boxes.map((box) => h("label.check", box, title(box.value))),
  );
  return { element, read: () => boxes.filter((box) => box.checked).map((box) => box.value) };
}

/**
 * Rows that can be added and removed. `filled()` gives those that are not empty, each with its `value`.
 * @param {string} name
 * @param {any[]} values
 * @param {(value?: any) => Control} makeRow
 */
function rows(name, values, makeRow) {
  /** @type {Set<Control>} */
  const live = new Set();
  const body = h("div.rows");
  /** @param {any} [value] */
  function add(value) {
    const inner = makeRow(value);
    const element = h("div.line", inner.element, button("×", remove, { "aria-label": `Remove from ${name}` }));
    const row = { ...inner, element };
    function remove() {
      live.delete(row);
      element.remove();
      noteEdit(body);
    }
    live.add(row);
    body.append(element);
    return element;
  }
  for (const value of values) add(value);
  const more = link(`Add to ${name}`, () => /** @type {HTMLElement} */ (add().querySelector("input, select")).focus());
  const filled = () => [...live].map((row) => ({ ...row, value: row.read() })).filter((row) => row.value !== undefined);
  return { element: h("div", body, more), filled };
}

/** @type {(field: Field, values: any[] | undefined, context: Context) => Control} */
function list(field, values, context) {
  const item = /** @type {Field} */ (field.item);
  const { element, filled } = rows(title(field.name).toLowerCase(), values ?? [], (value) => {
    const row = control(item, value, { ...context, required: false });
    if (!isGroup(item)) [row.element].flat()[0].setAttribute("aria-label", title(field.name));
    return row;
  });
  const none = h("input", { type: "checkbox", checked: values?.length === 0 });
  if (field.noneDiffers) element.append(h("label.check.none", none, `${title(field.name)} nothing, if none is listed`));
  function read() {
    const entered = filled().map((row) => row.value);
    return entered.length || (field.noneDiffers && none.checked) ? entered : undefined;
  }
  /** @param {string[]} steps */
  function find([index, ...rest]) {
    const row = filled()[Number(index)];
    return row?.find?.(rest) ?? row?.element;
  }
  return { element, read, find };
}

/**
 * A number for each machine, for each material that is needed or, in a field such as `first_by_product`, for each of what it names.
 * @type {(field: Field, values: Record<string, number> | undefined, context: Context) => Control}
 */
function map(field, values, context) {
  const name = (field.label ?? title(field.name)).toLowerCase();
  const [, keyName] = field.name.split("by_");
  const ofMachines = ["machine_or_group", "Machine", field.name === "rates" ? "Units an hour" : title(field.name)];
  const [suggested, ...captions] = keyName
    ? [keyName, title(keyName), "Minutes"]
    : field.name === "needs"
      ? ["materials", "Material", "Amount"]
      : ofMachines;
  const keyField = { name: suggested, type: "text" };
  const { element, filled } = rows(name, Object.entries(values ?? {}), ([key, value] = []) => {
    const parts = [
      INPUTS.text(keyField, key, { ...context, required: true }),
      INPUTS.number({ name, type: "number" }, value, { required: true }),
    ];
    const element = parts.map((part, index) => labelled(captions[index], part.element));
    return { element, read: () => parts.map((part) => part.read()) };
  });
  function read() {
    const keys = filled().map((row) => row.value[0]);
    const twice = keys.find((key, index) => keys.indexOf(key) !== index);
    if (twice) throw new Refusal(`${twice} is in ${name} twice; remove one.`);
    return keys.length ? Object.fromEntries(filled().map((row) => row.value)) : undefined;
  }
  return { element, read, find: ([key]) => filled().find((row) => row.value[0] === key)?.element };
}

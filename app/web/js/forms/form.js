// A form for any record, from its fields. `context` has the plant's `zone`, and may `suggest(name)` values.

import { Refusal } from "../api.js";
import { button, h, link } from "../dom.js";
import { title } from "../words.js";
import { INPUTS } from "./inputs.js";
import { matrix } from "./matrix.js";

/** `read()` gives the record, and `mark(refusal)` outlines the fields that the service found fault with. */
export function recordForm(fields, record, context) {
  const { element, read } = object({ fields }, record, { ...context, required: true });
  function mark({ errors = [] }) {
    const steps = errors.map(({ pointer = "" }) => pointer.split("/").findLast(isField));
    for (const part of element.children) {
      part.classList.toggle("faulty", steps.includes(part.dataset.field));
      if (steps.includes(part.dataset.field) && part instanceof HTMLDetailsElement) part.open = true;
    }
  }
  const isField = (step) => fields.some(({ name }) => name === step);
  return { element, read: () => read() ?? {}, mark };
}

function control(field, value, context) {
  if (field.type === "object") return object(field, value, context);
  if (field.type === "map") return map(field, value, context);
  if (field.type === "matrix") return matrix(field, value, context);
  if (field.type === "list") return (field.item.type === "choice" ? ticks : list)(field, value, context);
  return INPUTS[field.type](field, value, context);
}

function object({ fields }, record, context) {
  const parts = fields.map((field) => {
    const value = record?.[field.name];
    const { element, read } = control(field, value, { ...context, required: context.required && field.required });
    return { field, read, element: framed(field, value, element) };
  });
  function read() {
    const entries = parts.map((part) => [part.field.name, part.read()]).filter(([, value]) => value !== undefined);
    return entries.length ? Object.fromEntries(entries) : undefined;
  }
  const inOrder = parts.toSorted((a, b) => isGroup(a.field) - isGroup(b.field));
  return {
    element: h(
      "div.fields",
      inOrder.map((part) => part.element),
    ),
    read,
  };
}

const isGroup = ({ type }) => ["object", "map", "matrix", "list", "json"].includes(type);

function framed(field, value, content) {
  const hint = field.description && h("small", field.description.replaceAll("`", ""));
  const named = { "data-field": field.name };
  if (!isGroup(field)) {
    return h(`div.field.is-${field.type}`, named, h("label", h("span", title(field.name)), content), hint);
  }
  const open = field.required || (Object.keys(value ?? {}).length > 0 && field.type !== "json");
  if (field.type === "json") content.setAttribute("aria-label", title(field.name));
  return h("details.group", { ...named, open }, h("summary", title(field.name), hint), content);
}

function ticks({ item }, values) {
  const boxes = item.choices.map((value) => h("input", { type: "checkbox", value, checked: values?.includes(value) }));
  const element = h(
    "div.row",
    boxes.map((box) => h("label.check", box, title(box.value))),
  );
  return { element, read: () => boxes.filter((box) => box.checked).map((box) => box.value) };
}

/** Rows that can be added and removed, each made by `makeRow(value)`. */
function rows(name, values, makeRow) {
  const live = new Set();
  const body = h("div.rows");
  function add(value) {
    const row = makeRow(value);
    const remove = () => live.delete(row) && element.remove();
    const element = h("div.line", row.element, button("×", remove, { "aria-label": `Remove from ${name}` }));
    live.add(row);
    body.append(element);
    return element;
  }
  values.forEach(add);
  const more = link(`Add to ${name}`, () => add().querySelector("input, select").focus());
  const read = () => [...live].map((row) => row.read()).filter((value) => value !== undefined);
  return { element: h("div", body, more), read };
}

function list(field, values, context) {
  const name = title(field.name).toLowerCase();
  const { element, read } = rows(name, values ?? [], (value) => {
    const row = control(field.item, value, { ...context, required: false });
    if (!isGroup(field.item)) [row.element].flat()[0].setAttribute("aria-label", title(field.name));
    return row;
  });
  return { element, read: () => (read().length ? read() : undefined) };
}

function map(field, values, context) {
  const name = title(field.name).toLowerCase();
  const { element, read } = rows(name, Object.entries(values ?? {}), ([key, value] = []) => {
    const parts = [
      INPUTS.text(field, key, { ...context, required: true }),
      INPUTS.number({}, value, { required: true }),
    ];
    const [keyInput, valueInput] = parts.map((part) => [part.element].flat()[0]);
    keyInput.removeAttribute("placeholder");
    keyInput.setAttribute("aria-label", `Name in ${name}`);
    valueInput.setAttribute("aria-label", `Value in ${name}`);
    return { element: parts.map((part) => part.element), read: () => parts.map((part) => part.read()) };
  });
  function readMap() {
    const keys = read().map(([key]) => key);
    const twice = keys.find((key, index) => keys.indexOf(key) !== index);
    if (twice) throw new Refusal(`${twice} is in ${name} twice; remove one.`);
    return keys.length ? Object.fromEntries(read()) : undefined;
  }
  return { element, read: readMap };
}

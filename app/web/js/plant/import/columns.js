// @ts-check
// What each column and each status or priority word of a sheet was taken for, with a menu to change it.

import { button, h, notice, select } from "../../dom.js";
import { title } from "../../words.js";
import { headersOf, JOINED_ID, NOTE } from "./mapping.js";

/** @import { DraftMapping } from "./mapping.js" */

/** @type {Record<string, string[]>} */
const STATUSES = {
  status: ["open", "on_hold", "done", "cancelled"],
  "step:status": ["open", "done", "cancelled"],
  "receipt:status": ["open", "on_hold", "done", "cancelled"],
};
const PRIORITIES = [0.5, 1, 2, 3, 5, 10];
/** @type {Record<string, string>} */
const FIELD_NAMES = {
  hours: "Run time",
  setup_minutes: "Setup time",
  wait_hours: "Wait after it",
  outside_hours: "Time outside",
  outside_days: "Working days outside",
  split_into: "Number of lots",
  "step:yield": "Share that comes out good",
  "step:machines": "Step's furnaces",
  minutes_each: "Time for each piece",
  "step:key": "Step's key in the ERP",
  "receipt:id": "Purchase order",
  "receipt:at": "Day of arrival",
  "receipt:quantity": "Quantity ordered",
  "receipt:received": "Quantity received",
  "receipt:open": "Quantity still to come",
  "component:quantity": "Component's quantity in all",
  "component:each": "Component's quantity for each unit",
  "component:base": "Quantity that the bill is for",
  "component:parent": "Product that the bill is for",
};

/**
 * `rate:E1` gives "Rate E1", and `step:status` "Step's status".
 * @param {string} field
 */
export function fieldName(field) {
  const [name, key] = field.split(/:(.*)/);
  if (Object.hasOwn(FIELD_NAMES, field)) return FIELD_NAMES[field];
  if (!key) return title(name.replaceAll(".", "_"));
  if (name === "meta") return "A note";
  return name === "step" ? `Step's ${title(key).toLowerCase()}` : `${title(name)} ${key}`;
}

/**
 * @param {DraftMapping} draft
 * @param {Api["Understood"]} sheet
 * @param {boolean} isRefused
 * @param {() => unknown} onchange
 */
export function columnSection(draft, sheet, isRefused, onchange) {
  /** @type {(label: string, change: () => unknown) => HTMLElement} */
  const action = (label, change) =>
    button(label, () => {
      change();
      return onchange();
    });
  const isMapped = sheet.mapped && draft.namesColumns;
  const isStored = isMapped && !draft.changed;
  const guesses = isMapped || sheet.system ? [] : draft.guessable(sheet);
  const likely = guesses.map((one) => `${one.header} may be ${fieldName(one.suggestion ?? "").toLowerCase()}`);
  const source = isStored ? "by the stored mapping" : sheet.system && `as ${sheet.system}'s export`;
  const words = sheet.words ?? [];
  return [
    h(
      "div.row",
      h("h3", source ? `Columns, read ${source}` : "Columns"),
      draft.changed && h("span.muted", "Importing stores these choices for the next file."),
      isRefused && isStored && action("Start afresh", () => draft.forget()),
    ),
    likely.length > 0 &&
      notice(
        "info",
        `${likely.join("; ")}.`,
        action("Read them so", () => draft.guess(sheet)),
      ),
    h(
      "div.mappings",
      sheet.columns.map((column, index) => columnMenu(draft, sheet, column, index, onchange)),
    ),
    words.length > 0 && [
      h("h3", "Words"),
      h(
        "div.mappings",
        words.map((word) => wordMenu(draft, word, onchange)),
      ),
    ],
  ];
}

/** @type {(name: string, sample: string, menu: HTMLElement, isGuess: boolean) => HTMLElement} */
function entry(name, sample, menu, isGuess) {
  const beside = h("small", isGuess ? "A guess: check it" : sample);
  return h("div.mapped", { class: isGuess && "guessed" }, h("label", h("strong", { title: name }, name), menu), beside);
}

/**
 * @param {DraftMapping} draft
 * @param {Api["Understood"]} sheet
 * @param {Api["SheetColumn"]} column
 * @param {number} index
 * @param {() => unknown} onchange
 */
function columnMenu(draft, sheet, { header, field, known }, index, onchange) {
  const isNote = !known || field.startsWith("meta:");
  const fields = [...new Set([...(sheet.fields ?? []), ...(isNote ? [] : [field])])];
  const isJoined = headersOf(draft.body.columns.id).indexOf(header) > 0;
  const options = [
    [NOTE, "Keep as a note"],
    ...fields.map((name) => [name, fieldName(name)]),
    [JOINED_ID, "Further part of the id"],
  ];
  const menu = select(options, isJoined ? JOINED_ID : isNote ? NOTE : field, { "aria-label": `Column ${header}` });
  menu.addEventListener("change", () => {
    draft.setColumn(header, menu.value, sheet);
    onchange();
  });
  const sample = sheet.rows.map(({ cells }) => cells[index]).find(Boolean) ?? "Empty";
  return entry(header, sample, menu, draft.guessed.has(header));
}

/**
 * @param {DraftMapping} draft
 * @param {Api["SheetWord"]} word
 * @param {() => unknown} onchange
 */
function wordMenu(draft, word, onchange) {
  /** @type {(string | number)[]} */
  const values = STATUSES[word.field] ?? [...new Set([...PRIORITIES, Number(word.value ?? 1)])].sort((a, b) => a - b);
  const options = values.map((value, index) => [index, value === 1 ? "1 (normal)" : title(String(value))]);
  const unknown = word.value == null ? [[-1, "Choose…"]] : [];
  const label = `${fieldName(word.field)} ${word.word}`;
  const menu = select([...unknown, ...options], values.indexOf(word.value ?? ""), { "aria-label": label });
  menu.addEventListener("change", () => {
    draft.setWord(word, values[Number(menu.value)]);
    onchange();
  });
  const element = entry(word.word, fieldName(word.field), menu, draft.guessed.has(`${word.field} ${word.word}`));
  element.classList.toggle("faulty", word.value == null);
  return element;
}

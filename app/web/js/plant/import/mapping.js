// What each column and each status or priority word of a sheet was taken for, with a menu to change it.

import { h, select } from "../../dom.js";
import { title } from "../../words.js";

const NOTE = "";
const JOINED_ID = "+id";
const STATUSES = ["open", "on_hold", "done", "cancelled"];
const PRIORITIES = [0.5, 1, 2, 3, 5, 10];

const headersOf = (entry) => [entry ?? []].flat();

/** The plant's mapping for one collection, as the planner changes it during an import. */
export class DraftMapping {
  changed = false;
  guessed = new Set(); // the headers and words whose meaning the planner has not chosen
  #tried = new Set(); // each guess is made once, so that the planner can overrule it

  constructor(stored = {}) {
    this.body = { columns: {}, values: {}, ...structuredClone(stored) };
  }

  setColumn(header, field, sheet) {
    const { columns } = this.body;
    const idHeaders = sheet.columns.filter((column) => column.known && column.field === "id").map((c) => c.header);
    const present = new Set(sheet.columns.map((column) => column.header));
    for (const [name, entry] of Object.entries(columns)) {
      const rest = headersOf(entry).filter((other) => other !== header && present.has(other));
      if (rest.length) columns[name] = rest.length > 1 ? rest : rest[0];
      else delete columns[name];
    }
    if (field === JOINED_ID) columns.id = [...new Set([...idHeaders, header])];
    else columns[field === NOTE ? `meta:${header}` : field] = header;
    this.guessed.delete(header);
    this.#tried.add(header);
    this.changed = true;
  }

  setWord({ field, word }, value) {
    this.body.values[field] = { ...this.body.values[field], [word]: value };
    this.guessed.delete(`${field} ${word}`);
    this.changed = true;
  }

  setReading(name, value) {
    this.body[name] = value || undefined;
    this.changed = true;
  }

  forget() {
    this.body = { columns: {}, values: {} };
    this.changed = true;
  }

  /** The columns that the service has a guess for, which has not been tried. */
  guessable(sheet) {
    return sheet.columns.filter(({ header, suggestion }) => suggestion && !this.#tried.has(header));
  }

  /** Takes the service's guesses at headers and words. Returns whether there were any. */
  guess(sheet) {
    const words = sheet.words.filter(({ value, suggestion }) => value == null && suggestion != null);
    const fresh = words.filter(({ field, word }) => !Object.hasOwn(this.body.values[field] ?? {}, word));
    const columns = this.guessable(sheet);
    for (const { header, suggestion } of columns) {
      this.setColumn(header, suggestion, sheet);
      this.guessed.add(header);
    }
    for (const word of fresh) {
      this.setWord(word, word.suggestion);
      this.guessed.add(`${word.field} ${word.word}`);
    }
    return columns.length + fresh.length > 0;
  }

  /** Today's file shows how it writes numbers and dates. Tomorrow's may not, so that is stored too. */
  toStore({ decimal, date_order }) {
    return { ...this.body, decimal: this.body.decimal ?? decimal, date_order: this.body.date_order ?? date_order };
  }
}

function fieldName(field) {
  const [name, key] = field.split(/:(.*)/);
  return key ? `${title(name)} ${key}` : title(name.replaceAll(".", "_"));
}

export function mappingMenus(draft, sheet, onchange) {
  function entry(name, sample, menu, isGuess) {
    const looks = { class: isGuess ? "guessed" : null };
    const beside = h("small", isGuess ? "A guess: check it" : sample);
    return h("div.mapped", looks, h("label", h("strong", name), menu), beside);
  }

  function columnMenu(column, index) {
    const { header, field, known } = column;
    const isNote = !known || field.startsWith("meta:");
    const fields = [...new Set([...sheet.fields, ...(isNote ? [] : [field])])].map((name) => [name, fieldName(name)]);
    const isJoined = headersOf(draft.body.columns.id).indexOf(header) > 0;
    const options = [[NOTE, "Keep as a note"], ...fields, [JOINED_ID, "Further part of the id"]];
    const menu = select(options, isJoined ? JOINED_ID : isNote ? NOTE : field, { "aria-label": `Column ${header}` });
    menu.addEventListener("change", () => onchange(draft.setColumn(header, menu.value, sheet)));
    const sample = sheet.rows.map(({ cells }) => cells[index]).find(Boolean) ?? "Empty";
    return entry(header, sample, menu, draft.guessed.has(header));
  }

  function wordMenu(word) {
    const values =
      word.field === "status" ? STATUSES : [...new Set([...PRIORITIES, word.value ?? 1])].sort((a, b) => a - b);
    const options = values.map((value, index) => [index, value === 1 ? "1 (normal)" : title(String(value))]);
    const unknown = word.value == null ? [[-1, "Choose…"]] : [];
    const label = `${title(word.field)} ${word.word}`;
    const menu = select([...unknown, ...options], values.indexOf(word.value), { "aria-label": label });
    menu.addEventListener("change", () => onchange(draft.setWord(word, values[menu.value])));
    const element = entry(word.word, title(word.field), menu, draft.guessed.has(`${word.field} ${word.word}`));
    element.classList.toggle("faulty", word.value == null);
    return element;
  }

  return [
    h("div.mappings", sheet.columns.map(columnMenu)),
    sheet.words.length > 0 && [h("h3", "Words"), h("div.mappings", sheet.words.map(wordMenu))],
  ];
}

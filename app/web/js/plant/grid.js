// A collection as a table that sorts, filters and edits in place.

import { send } from "../api.js";
import { wallOfMoment } from "../clock.js";
import { button, dismissErrors, fill, h, link, refill, table, toast, unseen } from "../dom.js";
import { INPUTS } from "../forms/inputs.js";
import { capital, exact, title } from "../words.js";
import { valueText } from "./cells.js";

const PAGE_ROWS = 100;
const CLICK_MS = 400;
const EDITED_IN_PLACE = ["text", "number", "moment", "choice", "boolean"];
const naturally = new Intl.Collator("en", { numeric: true }).compare;
const views = new Map(); // by collection's address: an edit or another tab should leave the planner where they were

/**
 * A column has a `label`, and `text(record)` and `key(record)` to show and sort by. With a `field`, it is edited.
 * @returns {{label: string, text: Function, key: Function, field?: object, isNumber?: boolean, looks?: Function}}
 */
export function fieldColumn(field, zone) {
  // No count is not a count of 0: a finish need not give one.
  const showsDefault = ["choice", "number"].includes(field.type) && field.name !== "quantity_done";
  const value = (record) => record[field.name] ?? (showsDefault ? field.fallback : null);
  const text = (record) => valueText(field, value(record), zone);
  const keys = { number: value, moment: (record) => value(record) && wallOfMoment(value(record), zone) };
  return { label: title(field.name), field, text, key: keys[field.type] ?? text, isNumber: field.type === "number" };
}

export class Grid {
  element = h("div.card.grow.listing");
  #scroller = h("div.scroll");
  #footer = h("footer");
  #selected = new Set(); // not part of the view that is remembered: a forgotten tick would join the next action

  filters = {};

  /** With `actions(records)`, rows can be selected. `onChanged` is called after each edit that is stored. */
  constructor(plant, collection, { open, onChanged, actions }) {
    Object.assign(this, { plant, collection, open, onChanged, actions });
    const address = plant.path(collection);
    if (!views.has(address)) views.set(address, { words: "", filter: "", page: 0, scrolled: 0 });
    this.view = views.get(address);
    this.#scroller.addEventListener("scroll", () => Object.assign(this.view, { scrolled: this.#scroller.scrollTop }));
    fill(this.element, this.#scroller, this.#footer);
  }

  /** Shows the records as they are now, unless a cell is being edited. `filters` maps a name to a test. */
  show({ columns, records, filters }) {
    if (!this.records) requestAnimationFrame(() => this.#scroller.scrollTo(0, this.view.scrolled));
    Object.assign(this, { columns, records, filters });
    this.#redraw();
  }

  clearSelection() {
    this.#selected.clear();
    this.#redraw();
  }

  #redraw() {
    if (!this.#scroller.querySelector(".editor")) this.change({});
  }

  /** Draws it again with another search, filter, order or page. */
  change(view) {
    Object.assign(this.view, view);
    this.found = this.#matching();
    const page = Math.max(0, Math.min(this.view.page, Math.ceil(this.found.length / PAGE_ROWS) - 1));
    this.view.page = page;
    const rows = this.found.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS).map((record) => this.#row(record));
    const headings = this.columns.map((column) => this.#heading(column));
    refill(this.#scroller, table(this.actions ? [h("th.tick", unseen("Selected")), ...headings] : headings, rows));
    this.#drawFooter();
  }

  #matching() {
    const { sortedBy, descending, filter } = this.view;
    const words = this.view.words.trim().toLowerCase();
    const hasWords = (record) => this.columns.some(({ text }) => String(text(record)).toLowerCase().includes(words));
    const found = this.records.filter(
      (record) => (this.filters[filter]?.(record) ?? true) && (!words || hasWords(record)),
    );
    const column = this.columns.find(({ label }) => label === sortedBy);
    if (!column) return found;
    const keys = new Map(found.map((record) => [record, column.key(record) ?? ""]));
    const compare = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : naturally(a, b));
    return found.sort((first, second) => {
      const [a, b] = [keys.get(first), keys.get(second)];
      return (a === "") - (b === "") || (descending ? compare(b, a) : compare(a, b)); // empty cells come last
    });
  }

  #heading({ label, isNumber }) {
    const { sortedBy, descending } = this.view;
    const order = sortedBy === label && (descending ? "descending" : "ascending");
    const sort = () => {
      this.change({ sortedBy: label, descending: order === "ascending", page: 0 });
      this.element.querySelector("[aria-sort] button").focus();
    };
    return h(isNumber ? "th.number" : "th", { "aria-sort": order }, button(label, sort, { class: "sort" }));
  }

  #row(record) {
    const selected = this.#selected;
    const tick = h("input", {
      type: "checkbox",
      checked: selected.has(record.id),
      "aria-label": `Select ${record.id}`,
    });
    tick.addEventListener("change", () => {
      selected[tick.checked ? "add" : "delete"](record.id);
      this.#drawFooter();
    });
    return h(
      "tr",
      this.actions && h("td.tick", tick),
      this.columns.map((column) => this.#cell(record, column)),
    );
  }

  #cell(record, column) {
    const { field, label, isNumber } = column;
    if (field?.name === "id")
      return h(
        "td.id",
        link(record.id, () => this.open(record.id)),
      );
    const words = String(column.text(record));
    const cell = h(isNumber ? "td.number" : "td", { title: words.length > 30 && words, class: column.looks?.(record) });
    const isSpread = field?.spread && record[field.name] instanceof Object;
    if (isSpread || !EDITED_IN_PLACE.includes(field?.type)) return fill(cell, words);
    const content = words || unseen(`Set ${label.toLowerCase()} of ${record.id}`);
    const onclick = () => this.#edit(cell, record.id, column);
    return fill(cell, h("button.cell", { type: "button", "data-key": `${label} of ${record.id}`, onclick }, content));
  }

  /** Enter, or leaving the cell, stores the value. Escape keeps the old one. */
  #edit(cell, id, column) {
    const { field, label } = column;
    const current = () => this.records.find((each) => each.id === id);
    const record = current();
    const { element, read } = INPUTS[field.type](field, record[field.name], { zone: this.plant.zone });
    const editor = h("span.editor", element);
    const first = editor.querySelector("input, select");
    let isOver = false;

    const end = async (keep, refocus) => {
      if (isOver) return;
      isOver = true;
      let isStored = false;
      try {
        isStored = keep && read() !== record[field.name] && (await this.#store(id, field.name, read() ?? null));
      } catch (error) {
        toast(`${record.id} is unchanged. ${capital(error.errors?.[0].detail ?? error.message)}`, "error");
      }
      const fresh = this.#cell(current() ?? record, column);
      cell.replaceWith(fresh);
      if (refocus) fresh.firstChild.focus();
      // A click that ended this edit may be about to begin another, and must find its cell still there.
      setTimeout(() => this.#redraw(), refocus ? 0 : CLICK_MS);
      if (isStored) await this.onChanged();
    };
    editor.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== "Escape") return;
      event.preventDefault();
      end(event.key === "Enter", true);
    });
    editor.addEventListener("focusout", ({ relatedTarget }) => editor.contains(relatedTarget) || end(true, false));
    if (first.tagName === "SELECT") first.addEventListener("change", () => end(true, true));
    if (!first.ariaLabel) first.ariaLabel = `${label} of ${record.id}`;
    fill(cell, editor);
    first.focus();
    first.select?.();
  }

  async #store(id, name, value) {
    const stored = await send("PATCH", this.plant.path(this.collection, id), { json: { [name]: value } });
    this.records = this.records.map((record) => (record.id === id ? stored : record));
    dismissErrors();
    if (name === "status" && stored.actuals?.end && stored.status !== value) {
      toast(`${id} stays done, since the floor has finished it. Take that report back under Floor.`, "warning");
    }
    return true;
  }

  #drawFooter() {
    const [{ page }, total] = [this.view, this.found.length];
    const last = Math.min(total, (page + 1) * PAGE_ROWS);
    const chosen = this.found.filter(({ id }) => this.#selected.has(id));
    fill(
      this.#footer,
      total ? `${exact(page * PAGE_ROWS + 1)} to ${exact(last)} of ${exact(total)}` : "Nothing matches.",
      chosen.length > 0 && [h("strong", `${exact(chosen.length)} selected`), this.actions(chosen)],
      h("span.spacer"),
      total > PAGE_ROWS && [
        button("Previous", () => this.change({ page: page - 1 }), { disabled: page === 0 }),
        button("Next", () => this.change({ page: page + 1 }), { disabled: last === total }),
      ],
    );
  }
}

// A collection as a table that sorts, filters and edits in place.

import { send } from "../api.js";
import { wallOfMoment } from "../clock.js";
import { button, dismissErrors, fill, h, link, table, toast, unseen } from "../dom.js";
import { INPUTS } from "../forms/inputs.js";
import { capital, exact, title } from "../words.js";
import { valueText } from "./cells.js";

const PAGE_ROWS = 100;
const EDITED_IN_PLACE = ["text", "number", "moment", "choice", "boolean"];
const naturally = new Intl.Collator("en", { numeric: true }).compare;
const views = new Map(); // by collection's address: an edit or another tab should leave the planner where they were

/** A column has a `label`, and `text(record)` and `key(record)` to show and sort by. With a `field`, it is edited. */
export function fieldColumn(field, zone) {
  const value = (record) =>
    record[field.name] ?? (field.type === "choice" || field.type === "number" ? field.fallback : null);
  const text = (record) => valueText(field, value(record), zone);
  const keys = { number: value, moment: (record) => value(record) && wallOfMoment(value(record), zone) };
  return { label: title(field.name), field, text, key: keys[field.type] ?? text, isNumber: field.type === "number" };
}

export class Grid {
  element = h("div.card.grow.listing");
  #scroller = h("div.scroll");
  #footer = h("footer");

  /** `filters` maps a name to a test. With `actions(records)`, rows can be selected. */
  constructor(plant, collection, { columns, records, open, filters = {}, actions }) {
    Object.assign(this, { plant, collection, columns, records, open, filters, actions });
    const address = plant.path(collection);
    if (!views.has(address)) views.set(address, { words: "", filter: "", page: 0, selected: new Set(), scrolled: 0 });
    this.view = views.get(address);
    this.#scroller.addEventListener("scroll", () => Object.assign(this.view, { scrolled: this.#scroller.scrollTop }));
    fill(this.element, this.#scroller, this.#footer);
    this.change({});
    requestAnimationFrame(() => this.#scroller.scrollTo(0, this.view.scrolled));
  }

  /** Draws it again with another search, filter, order or page. */
  change(view) {
    Object.assign(this.view, view);
    this.found = this.#matching();
    const page = Math.max(0, Math.min(this.view.page, Math.ceil(this.found.length / PAGE_ROWS) - 1));
    this.view.page = page;
    const rows = this.found.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS).map((record) => this.#row(record));
    const headings = this.columns.map((column) => this.#heading(column));
    fill(this.#scroller, table(this.actions ? [h("th.tick", unseen("Selected")), ...headings] : headings, rows));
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
    const { selected } = this.view;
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
    if (!EDITED_IN_PLACE.includes(field?.type)) return fill(cell, words);
    const content = words || unseen(`Set ${label.toLowerCase()} of ${record.id}`);
    return fill(cell, h("button.cell", { type: "button", onclick: () => this.#edit(cell, record, column) }, content));
  }

  /** Enter, or leaving the cell, stores the value. Escape keeps the old one. */
  #edit(cell, record, { field, label }) {
    const { element, read } = INPUTS[field.type](field, record[field.name], { zone: this.plant.zone });
    const editor = h("span.editor", element);
    const first = editor.querySelector("input, select");
    let isOver = false;

    const end = async (keep, refocus) => {
      if (isOver) return;
      isOver = true;
      try {
        if (keep && editor.querySelector(":invalid")) throw new Error(`${label} is not filled in properly`);
        if (keep && read() !== record[field.name]) await this.#store(record, { [field.name]: read() ?? null });
      } catch (error) {
        toast(`${record.id} is unchanged. ${capital(error.errors?.[0].detail ?? error.message)}`, "error");
      }
      const column = this.columns.find((each) => each.field === field);
      const fresh = this.#cell(record, column);
      cell.replaceWith(fresh);
      if (refocus) fresh.firstChild.focus();
      this.#drawFooter();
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

  async #store(record, json) {
    const stored = await send("PATCH", this.plant.path(this.collection, record.id), { json });
    for (const name of Object.keys(record)) delete record[name];
    Object.assign(record, stored);
    dismissErrors();
  }

  #drawFooter() {
    const [{ page, selected }, total] = [this.view, this.found.length];
    const last = Math.min(total, (page + 1) * PAGE_ROWS);
    const chosen = this.found.filter(({ id }) => selected.has(id));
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

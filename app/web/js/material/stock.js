// @ts-check
// A plan's material: what it lacks, what has to be bought, and each stock over time with its receipts.

/** @import {Schedule} from "../plan/reading.js" */
/** @import {Material, Receipt} from "./receipts.js" */

import { momentText, wallOf, wallOfMoment, when } from "../clock.js";
import { button, h, notice, refill, scrolling, table } from "../dom.js";
import { plainWords } from "../messages.js";
import { capital, count, exact, quantityText } from "../words.js";
import { changeName, stockCurve } from "./curve.js";
import { receiptsOf } from "./receipts.js";
import { lacksMaterial } from "./shortages.js";

/**
 * @typedef {object} State
 * @property {Schedule | undefined} schedule
 * @property {Material[]} materials as they are stored now
 * @property {string} zone
 * @property {number} now a wall time
 */

const MOST_ROWS = 300;

/** @type {(label: string, headings: unknown[], rows: unknown[][]) => HTMLElement} */
function listed(label, headings, rows) {
  const rest = rows.length > MOST_ROWS && h("p.muted", `and ${exact(rows.length - MOST_ROWS)} more`);
  const content = scrolling(label, table(headings, rows.slice(0, MOST_ROWS)));
  return h("section", { "aria-label": label }, h("h3", label), content, rest);
}

/** @type {(amount: number, unit: string | null | undefined) => HTMLElement} */
const amountCell = (amount, unit) => h("td.number", quantityText(amount, unit));

export class StockBrowser {
  #search = h("input", {
    type: "search",
    placeholder: "Find a material",
    "aria-label": "Find a material",
    oninput: () => this.#draw(),
    onkeydown: (/** @type {KeyboardEvent} */ event) => event.key === "Enter" && event.preventDefault(),
  });
  #above = h("div.contents");
  #list = h("div.scroll");
  #details = h("div.material");
  element = h("div.stock", this.#above, h("div.sides", h("div.choice", this.#search, this.#list), this.#details));
  /** @type {State} */
  #state = { schedule: undefined, materials: [], zone: "UTC", now: 0 };
  #chosen = "";

  /** @param {((material: string, receipt: Receipt) => unknown) | null} move */
  constructor(move) {
    this.move = move;
  }

  /** @param {State} state */
  show(state) {
    this.#state = state;
    this.#draw();
  }

  /** Those that the plan buys or runs out of come first. */
  #entries() {
    const { schedule, materials } = this.#state;
    const rows = new Map(schedule?.stocks?.map((row) => [row.material, row]));
    const stored = new Map(materials.map((material) => [material.id, material]));
    const entries = [...new Set([...stored.keys(), ...rows.keys()])].map((id) => {
      const changes = rows.get(id)?.changes ?? [];
      const [isBought, runsOut] = [
        changes.some(({ type }) => type === "purchase"),
        changes.some(({ stock }) => !stock),
      ];
      const sign = isBought ? "To buy" : runsOut ? "Runs out" : "";
      return { id, material: stored.get(id), row: rows.get(id), sign };
    });
    const rank = (/** @type {typeof entries[0]} */ { sign, row }) => (sign ? 0 : row ? 1 : 2);
    return entries.sort((a, b) => rank(a) - rank(b));
  }

  #draw() {
    const [entries, words] = [this.#entries(), this.#search.value.trim().toLowerCase()];
    const found = entries.filter(({ id, material }) => `${id} ${material?.name ?? ""}`.toLowerCase().includes(words));
    const chosen = found.find(({ id }) => id === this.#chosen) ?? found[0];
    this.#chosen = chosen?.id ?? "";
    const choices = found.slice(0, MOST_ROWS).map(({ id, material, sign }) => {
      const choose = () => {
        this.#chosen = id;
        this.#draw();
      };
      const content = [h("strong", id), sign && h("span.tag.bad", sign), material?.name && h("small", material.name)];
      return h("li", button(content, choose, { "aria-current": id === this.#chosen && "true" }));
    });
    const rest = found.length > MOST_ROWS && h("p.muted", `and ${exact(found.length - MOST_ROWS)} more`);
    refill(this.#above, this.#shortages(), this.#purchases());
    refill(this.#list, h("ul.orders", choices), rest);
    refill(
      this.#details,
      chosen ? this.#about(chosen.id, chosen.material, chosen.row) : h("p.muted", "Nothing matches."),
    );
  }

  #shortages() {
    const lacking = this.#state.schedule?.unplanned?.filter(lacksMaterial) ?? [];
    const lines = lacking.map(({ detail }) => h("li", capital(plainWords(detail))));
    const heading = h("strong", `When it was made, the plan lacked material for ${count(lacking.length, "order")}.`);
    return lines.length > 0 && notice("warning", [heading, h("ul", { tabindex: 0 }, lines)]);
  }

  #purchases() {
    const { schedule, now } = this.#state;
    const inTurn = (schedule?.purchases ?? []).toSorted((a, b) => Date.parse(a.order_by) - Date.parse(b.order_by));
    const rows = inTurn.map(({ material, quantity, unit, job, needed_by: needed, order_by: latest }) => [
      h("td.id", material),
      amountCell(quantity, unit),
      wallOf(latest) < now ? h("td.late", `▲ ${when(latest)}, which has passed`) : when(latest),
      when(needed),
      job,
    ]);
    const headings = ["Material", h("th.number", "Quantity"), "Order by", "Needed by", "For order"];
    return rows.length > 0 && listed("To buy", headings, rows);
  }

  /** @type {(id: string, material: Material | undefined, row: Api["StockRow"] | undefined) => unknown} */
  #about(id, material, row) {
    const { schedule } = this.#state;
    const unit = material?.unit ?? row?.unit;
    const facts = material && [
      `On hand: ${quantityText(material.stock ?? 0, unit)}.`,
      row && row.on_hand !== (material.stock ?? 0) && ` The plan began with ${quantityText(row.on_hand, unit)}.`,
      material.lead_days != null && ` More can be bought within ${count(material.lead_days, "day")}.`,
    ];
    const movements = row?.changes.map((change) => [
      when(change.at),
      changeName(change),
      h("td.number", `${change.quantity < 0 ? "−" : "+"}${quantityText(Math.abs(change.quantity), unit)}`),
      amountCell(change.stock, unit),
    ]);
    const headings = ["When", "What", h("th.number", "Change"), h("th.number", "Stock after")];
    return [
      h("h2", [id, material?.name].filter(Boolean).join(" · ")),
      facts && h("p.muted", facts),
      material && this.#receipts(material, row),
      row && schedule ? stockCurve(row, schedule.start) : schedule && h("p", "The plan draws none of it."),
      movements && listed("As planned", headings, movements),
    ];
  }

  /** @type {(material: Material, row: Api["StockRow"] | undefined) => unknown} */
  #receipts(material, row) {
    const { zone, now, schedule } = this.#state;
    const arrival = (/** @type {Receipt} */ { at }) => wallOfMoment(at, zone);
    /** @param {Receipt} receipt */
    const cells = (receipt) => {
      const planned = row?.changes.find((change) => change.receipt === receipt.id);
      const isMoved = planned && wallOf(planned.at) !== Math.max(arrival(receipt), wallOf(schedule?.start ?? ""));
      const remarks = [
        arrival(receipt) < now && "Its date has come",
        isMoved && `The plan has it ${when(planned.at)}`,
        row && !planned && "Not in the plan",
      ];
      const move = () => {
        const today = receiptsOf(this.#state.materials.find(({ id }) => id === material.id));
        return this.move?.(material.id, today.find(({ id }) => id === receipt.id) ?? receipt);
      };
      return [
        h("td.id", receipt.id),
        amountCell(receipt.quantity, material.unit),
        momentText(receipt.at, zone),
        h("td.wrapped", remarks.filter(Boolean).join(". ")),
        h("td.number", this.move && button("Move…", move, { "aria-label": `Move ${receipt.id}` })),
      ];
    };
    const rows = receiptsOf(material).toSorted((a, b) => arrival(a) - arrival(b));
    const headings = ["Receipt", h("th.number", "Quantity"), "Arrives", "Remarks", ""];
    return rows.length ? listed("Receipts", headings, rows.map(cells)) : h("p.muted", "None is on order.");
  }
}

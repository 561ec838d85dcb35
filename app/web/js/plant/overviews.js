// @ts-check
// What the tabs of crews and of materials show before their plain lists.

/** @import {Field} from "../forms/types.js" */
/** @import {Plant} from "../plan/reading.js" */
/** @import {StoredRecord} from "./types.js" */

import { when } from "../clock.js";
import { h, notice, refill } from "../dom.js";
import { moveReceipt } from "../material/receipts.js";
import { StockBrowser } from "../material/stock.js";
import { SkillsMatrix } from "../people/skills.js";
import { clockNow, plantNow } from "../plan/next.js";
import { href } from "../route.js";

/**
 * @typedef {import("./orders.js").Orders} Records with the plan that the floor follows, or else the latest
 * @typedef {{fields: Field[], open: (id: string) => unknown, onChanged: () => Promise<unknown>}} Tab
 * @typedef {(plant: Plant, tab: Tab) => {element: HTMLElement, show: (records: Records) => void}} Overview
 */

/** @type {(plant: Plant, records: Records) => number} */
const nowAt = ({ zone }, records) => plantNow({ records, clock: clockNow(zone) }, zone);

/** @type {Overview} */
function skills(plant, { fields, open, onChanged }) {
  const matrix = new SkillsMatrix(plant, { canRun: fields.some(({ name }) => name === "does"), open, onChanged });
  /** @param {Records} records */
  function show(records) {
    const { crews = [], machines = [] } = /** @type {Record<string, StoredRecord[]>} */ (records.problem);
    matrix.show({ crews, machines, now: () => nowAt(plant, records) });
  }
  return { element: matrix.element, show };
}

/** @type {(plant: Plant, records: Records) => HTMLElement} */
function whichPlan(plant, { solve, published, etag }) {
  const toPlan = h("a", { href: href({ plant: plant.id }) }, "Go to the plan");
  if (!solve) return notice("info", "Stock over time is drawn once there is a plan.", toPlan);
  const name = published ? `published plan ${published.version}` : "the latest plan, which is not published";
  const words = `Stock is as in ${name}, from ${when(solve.start)}.`;
  if (solve.plant_etag === etag) return h("p.muted", words);
  return notice("info", `${words} The plant has changed since. Receipts are listed as they are now.`, toPlan);
}

/** @type {Overview} */
function stock(plant, { onChanged }) {
  let now = () => 0;
  const browser = new StockBrowser((material, receipt) => moveReceipt(plant, material, receipt, now(), onChanged));
  const source = h("div.contents");
  /** @param {Records} records */
  function show(records) {
    now = () => nowAt(plant, records);
    refill(source, whichPlan(plant, records));
    const materials = records.problem.materials ?? [];
    browser.show({ schedule: records.schedule, materials, zone: plant.zone, now: now() });
  }
  return { element: h("div.contents", source, h("div.card.padded", browser.element)), show };
}

/** @type {Record<string, {name: string, make: Overview} | undefined>} */
export const OVERVIEWS = { crews: { name: "Skills", make: skills }, materials: { name: "Stock", make: stock } };

// @ts-check
// What the tabs of crews and of materials show before their plain lists.

/** @import {Field} from "../forms/types.js" */
/** @import {Plant, Solve} from "../plan/reading.js" */

import { get, path, request } from "../api.js";
import { isRehearsal, wallOf, wallOfMoment, when } from "../clock.js";
import { h, notice, refill } from "../dom.js";
import { moveReceipt } from "../material/receipts.js";
import { StockBrowser } from "../material/stock.js";
import { SkillsMatrix } from "../people/skills.js";
import { clockNow } from "../plan/next.js";
import { isRealPlan, readSolves, readVersions } from "../plan/reading.js";
import { href } from "../route.js";
import { scheduleOf } from "./orders.js";

const NO_MACHINE = " "; // no id is blank, so the answer has the floor's time and no run list

/**
 * @typedef {{fields: Field[], open: (id: string) => unknown, onChanged: () => Promise<unknown>}} Tab
 * @typedef {{problem: any, draw: () => void}} Reading the plant's records, and a way to show what was read
 * @typedef {(plant: Plant, tab: Tab) => {element: HTMLElement, read: () => Promise<Reading>}} Overview
 */

/**
 * What gives the plant's wall time. Neither tab asks for the outlook, which takes seconds in a large plant.
 * @type {(plant: Plant) => Promise<() => number>}
 */
async function clockOf(plant) {
  const { body, zone } = plant;
  if (!isRehearsal(body)) return () => clockNow(zone);
  const { latest } = await readVersions(plant);
  const floor = latest && (await get(plant.path("plan", "run-lists"), { machine: NO_MACHINE }));
  return () => (floor ? wallOf(floor.now) : wallOfMoment(String(body.meta.plan_start), zone) || clockNow(zone));
}

/** @type {Overview} */
function skills(plant, { fields, open, onChanged }) {
  const matrix = new SkillsMatrix(plant, { canRun: fields.some(({ name }) => name === "does"), open, onChanged });
  async function read() {
    const [problem, now] = await Promise.all([get(plant.path("problem")), clockOf(plant)]);
    return { problem, draw: () => matrix.show({ crews: problem.crews, machines: problem.machines ?? [], now }) };
  }
  return { element: matrix.element, read };
}

/** @type {(plant: Plant, solve: Solve | undefined, version: number | undefined, etag: string | null) => HTMLElement} */
function whichPlan(plant, solve, version, etag) {
  const toPlan = h("a", { href: href({ plant: plant.id }) }, "Go to the plan");
  if (!solve) return notice("info", "Stock over time is drawn once there is a plan.", toPlan);
  const name = version ? `published plan ${version}` : "the latest plan, which is not published";
  const words = `Stock is as in ${name}, from ${when(solve.start)}.`;
  if (solve.plant_etag === etag) return h("p.muted", words);
  return notice("info", `${words} The plant has changed since. Receipts are listed as they are now.`, toPlan);
}

/** @type {Overview} */
function stock(plant, { onChanged }) {
  let now = () => 0;
  const browser = new StockBrowser((material, receipt) => moveReceipt(plant, material, receipt, now(), onChanged));
  const source = h("div.contents");
  async function read() {
    const [response, { latest }, clock] = await Promise.all([
      request("GET", plant.path("problem")),
      readVersions(plant),
      clockOf(plant),
    ]);
    const solve = latest ? await get(path("solves", latest.solve)) : (await readSolves(plant)).find(isRealPlan);
    const [problem, schedule] = await Promise.all([
      response.json(),
      solve && scheduleOf(solve, latest?.alternative ?? undefined),
    ]);
    function draw() {
      now = clock;
      refill(source, whichPlan(plant, solve, latest?.version, response.headers.get("ETag")));
      browser.show({ schedule, materials: problem.materials, zone: plant.zone, now: now() });
    }
    return { problem, draw };
  }
  return { element: h("div.contents", source, h("div.card.padded", browser.element)), read };
}

/** @type {Record<string, {name: string, make: Overview} | undefined>} */
export const OVERVIEWS = { crews: { name: "Skills", make: skills }, materials: { name: "Stock", make: stock } };

// @ts-check
// Moving a receipt's date, and what a plan counted on that has moved since.

/** @import {Plant, Schedule} from "../plan/reading.js" */
/** @typedef {Served<Api["Material"]>} Material */
/** @typedef {{id: string, at: string, quantity: number}} Receipt */

import { getForEditing, ifUnchanged, Refusal, request } from "../api.js";
import { DAY, momentOf, momentText, wallInput, wallOf, wallOfMoment, when } from "../clock.js";
import { openDialog, refusal } from "../dialog.js";
import { button, fill, h, labelled, link, toast } from "../dom.js";
import { INPUTS } from "../forms/inputs.js";
import { midnightBefore } from "../people/duties.js";

const DELAYS = { "A day later": 1, "Two days later": 2, "A week later": 7 };

/** @type {(material: Material | undefined) => Receipt[]} */
export const receiptsOf = (material) => /** @type {Receipt[]} */ (material?.receipts ?? []);

/**
 * An overdue receipt is put off from today. It keeps its time of day, if it has one.
 * @type {(at: string, days: number, zone: string, now: number) => string}
 */
function putOff(at, days, zone, now) {
  const wall = wallOfMoment(at, zone);
  const later = Math.max(midnightBefore(wall), midnightBefore(now)) + days * DAY + (wall % DAY);
  return at.length > 10 ? momentOf(later, zone) : wallInput(later).slice(0, 10);
}

/**
 * `now` is a wall time, and `onChanged` is called after each write.
 * @type {(plant: Plant, material: string, receipt: Receipt, now: number, onChanged: () => unknown) => void}
 */
export function moveReceipt(plant, material, receipt, now, onChanged) {
  const [address, { zone }] = [plant.path("materials", material), plant];
  const input = INPUTS.moment({ name: "at", type: "moment" }, receipt.at, { zone, required: true });

  /** @param {string} at */
  async function store(at) {
    const [record, headers] = await getForEditing(address);
    const before = receiptsOf(record);
    if (before.find(({ id }) => id === receipt.id)?.at !== receipt.at) {
      throw new Refusal(`Someone else has moved or removed ${receipt.id} meanwhile. Close this, and look again.`);
    }
    const receipts = before.map((one) => (one.id === receipt.id ? { ...one, at } : one));
    const stored = await request("PATCH", address, { json: { receipts }, headers });
    async function undo() {
      await request("PATCH", address, { json: { receipts: before }, headers: ifUnchanged(stored) });
      toast("Undone.");
      await onChanged();
    }
    toast([`${receipt.id} now arrives ${momentText(at, zone)}. `, link("Undo", undo)]);
    await onChanged();
  }
  const problem = h("div.contents");
  const quick = Object.entries(DELAYS).map(([name, days]) => {
    const at = putOff(receipt.at, days, zone, now);
    const choose = () => store(at).then(dialog.close, (error) => fill(problem, refusal(error)));
    return button([h("strong", name), h("small", momentText(at, zone))], choose);
  });
  const dialog = openDialog({
    title: `Receipt ${receipt.id} of ${material}`,
    body: [
      h("p", `It is expected ${momentText(receipt.at, zone)}.`),
      h("div.spans", quick),
      problem,
      labelled("Or it arrives on", input.element),
      h("p.muted", "A date without a time means the start of that day."),
    ],
    action: "Move",
    submit: () => store(input.read()),
  });
}

/**
 * A sentence for each receipt that the plan had in before an order's draw, and that now comes after it.
 * @type {(schedule: Schedule, materials: Material[], job: string, zone: string) => string[]}
 */
export function receiptsMissed({ stocks = [] }, materials, job, zone) {
  return stocks.flatMap(({ material, changes }) => {
    const today = receiptsOf(materials.find(({ id }) => id === material));
    const draws = changes.filter((change) => change.type === "draw" && change.job === job);
    return changes.flatMap(({ receipt, at_hours: hours }) => {
      const now = today.find(({ id }) => id === receipt);
      const draw = now && draws.find((one) => one.at_hours >= hours && wallOf(one.at) < wallOfMoment(now.at, zone));
      if (!now || !draw) return [];
      const moved = `Receipt ${receipt} of ${material} now arrives ${momentText(now.at, zone)}`;
      return `${moved}. This order was to draw ${material} ${when(draw.at)}.`;
    });
  });
}

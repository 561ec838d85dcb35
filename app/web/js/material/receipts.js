// @ts-check
// Moving a receipt's date.

/** @import {Plant} from "../plan/reading.js" */
/** @typedef {Served<Api["Material"]>} Material */
/** @typedef {{id: string, at: string, quantity: number}} Receipt */

import { getForEditing, ifUnchanged, Refusal, request } from "../api.js";
import { DAY, momentOf, momentText, wallInput, wallOfMoment } from "../clock.js";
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
    onChanged(); // the dialog does not wait for the screen behind it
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

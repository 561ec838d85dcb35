// @ts-check
// The material of the plan on show.

import { openDialog } from "../dialog.js";
import { moveReceipt } from "../material/receipts.js";
import { StockBrowser } from "../material/stock.js";
import { isTrial } from "./reading.js";

/** @param {import("./planning.js").Planning} planning */
export function openMaterial(planning) {
  const { plan, plant, zone } = planning;
  if (!plan) return;
  const isOfTheRecords = plant && !isTrial(plan.solve); // a trial may have receipts of its own
  const browser = new StockBrowser(
    isOfTheRecords
      ? (material, one) => moveReceipt(plant, material, one, planning.now, () => planning.refresh())
      : null,
  );
  const dialog = openDialog({ title: "Material", body: browser.element, size: "full" });
  planning.warnIn(dialog, () => planning.caution(plan));
  const stop = planning.derive(
    () => [planning.problem, planning.now],
    () => {
      const materials = (isOfTheRecords && planning.problem?.materials) || [];
      browser.show({ schedule: plan.schedule, materials, zone, now: plant ? planning.now : 0 });
    },
  );
  dialog.closed.then(stop);
}

// Dies, machines and products that a sheet names and the plant lacks, each with a way to add it on the spot.

import { request } from "../../api.js";
import { button, h, notice } from "../../dom.js";
import { count, listing, noun, title } from "../../words.js";
import { editRecord } from "../editing.js";

const MOST_OFFERED = 40;

export function missingRecords(plant, faults, allFields, onAdded) {
  const missing = faults.map((fault) => fault.missing).filter(Boolean);
  return [...Map.groupBy(missing, ({ collection }) => collection)].map(([collection, records]) => {
    const ids = [...new Set(records.map(({ id }) => id))];
    const name = ids.length > 1 ? `${ids.length} ${title(collection).toLowerCase()}` : count(1, noun(collection));
    const needsMore = collection === "products" || allFields[collection].some((f) => f.required && f.name !== "id");
    if (needsMore) {
      const describe = async (id) => (await editRecord(plant, collection, { draft: { id } })) && onAdded();
      const offers = ids.slice(0, MOST_OFFERED).map((id) => button(`Add ${id}`, () => describe(id)));
      const advice = `Add each here, or import a sheet of them under ${title(collection)} first.`;
      return notice("warning", [h("strong", `The plant lacks ${name}. `), advice, h("div.row", offers)]);
    }
    async function create() {
      await request("POST", plant.path(collection), { json: ids.map((id) => ({ id })) });
      await onAdded();
    }
    const stock = collection === "materials" && ". A new one has no stock, so plans leave out the orders that need it.";
    const words = [h("strong", `The plant lacks ${name}: `), listing(ids, MOST_OFFERED), stock];
    return notice("warning", words, button(`Create ${name}`, create));
  });
}

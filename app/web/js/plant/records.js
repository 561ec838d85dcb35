// @ts-check
// One collection of a plant, such as its orders: a grid to search and edit, which also takes a dropped sheet.

/** @import {Plant} from "../plan/reading.js" */
/** @import {StoredRecord} from "./types.js" */

import { download, get } from "../api.js";
import { button, emptyState, fill, h, menu, primary, refill, select } from "../dom.js";
import { fieldsOf } from "../forms/schema.js";
import { href } from "../route.js";
import { noun, title } from "../words.js";
import { filledFields } from "./cells.js";
import { editRecord, orderButtons } from "./editing.js";
import { chooseFile, takeDrops } from "./files.js";
import { followPlant } from "./following.js";
import { fieldColumn, Grid } from "./grid.js";
import { importSheet } from "./import/dialog.js";
import { ALWAYS_SHOWN, orderExtras, readOrders } from "./orders.js";
import { OVERVIEWS } from "./overviews.js";

/** @type {(plant: Plant, route: Record<string, string>, signal: AbortSignal) => Promise<HTMLElement>} */
export async function recordsView(plant, { view: collection, as: shownAs }, signal) {
  const [allFields, name] = [await fieldsOf(plant.kind), title(collection)];
  /** @type {() => Promise<void>} */
  const onChanged = () => following.update();
  /** @param {string} [id] */
  const open = async (id) => (await editRecord(plant, collection, { id })) && onChanged();
  /** @param {File} file */
  const upload = (file) => importSheet(plant, file, collection);
  /** @param {string} format */
  const save = (format) => () => download(plant.path(collection), { format }, `${plant.id} ${name}.${format}`);
  /** @param {StoredRecord[]} jobs */
  const actions = (jobs) =>
    orderButtons(plant, jobs, () => {
      grid.clearSelection();
      return onChanged();
    });

  const grid = new Grid(plant, collection, { open, onChanged, actions: collection === "jobs" ? actions : undefined });
  const offered = OVERVIEWS[collection];
  const overview =
    shownAs === "list" ? undefined : offered?.make(plant, { fields: allFields[collection], open, onChanged });
  const [content, source] = [h("div.contents"), h("div.source")];
  const add = button(`Add ${noun(collection)}`, () => open());
  const choose = primary("Import a sheet", () => chooseFile(upload));

  function noRecords() {
    const words = "Drop a CSV or Excel sheet here. You will see what was understood before anything is stored.";
    const empty = emptyState(
      `No ${name.toLowerCase()} yet`,
      words,
      choose,
      add,
      button("Get a template", save("xlsx")),
    );
    if (collection === "machines" && allFields.machines.some((field) => field.name === "group")) {
      const operations = () => chooseFile((/** @type {File} */ file) => importSheet(plant, file, "jobs"));
      const offer = "Or begin with your ERP's list of operations: its work centres become the machines.";
      empty.append(h("p", offer), button("Import operations", operations));
    }
    return [h("div.heading", h("h1", name)), h("div.card.grow.target", empty)];
  }

  function withRecords() {
    const exports = menu("Export", [
      ["Excel workbook", save("xlsx")],
      ["CSV", save("csv")],
    ]);
    const hint = h("span.muted.wide-only", "Click a cell to change it. Drop a sheet to import it.");
    /** @type {(words: string, as?: string) => HTMLElement} */
    const way = (words, as) =>
      h(
        "a.button",
        { href: href({ plant: plant.id, view: collection, as }), "aria-current": !as === !!overview && "page" },
        words,
      );
    const ways = offered && h("div.joined", way(offered.name), way("List", "list"));
    const tools = overview ? h("span.spacer") : [narrowing(grid), h("span.spacer"), hint];
    const heading = h("div.heading", h("h1", name), ways, tools, exports, add, choose);
    return [heading, source, overview?.element ?? grid.element];
  }

  async function read() {
    if (overview) return overview.read();
    const orders = collection === "jobs" ? await readOrders(plant) : undefined;
    const problem = orders?.problem ?? (await get(plant.path("problem")));
    return { problem, draw: () => drawGrid(problem[collection], orders && orderExtras(plant, orders)) };
  }

  /** @type {(records: StoredRecord[], extras: ReturnType<typeof orderExtras> | undefined) => void} */
  function drawGrid(records, extras) {
    /** @type {import("../forms/types.js").Field[]} */
    const fields = filledFields(allFields[collection], records, extras ? ALWAYS_SHOWN : []);
    const columns = fields.map((field) => fieldColumn(field, plant.zone));
    columns.splice(fields.findIndex((field) => field.name === "due") + 1, 0, ...(extras?.columns ?? []));
    grid.show({ columns, records, filters: extras?.filters ?? {} });
    refill(source, extras?.source);
  }

  /** @param {import("./overviews.js").Reading} reading */
  function draw(reading) {
    if (!reading.problem[collection]?.length) return void fill(content, noRecords());
    reading.draw();
    if (!content.contains((overview ?? grid).element)) fill(content, withRecords());
  }

  const following = await followPlant(plant, signal, read, draw);
  return takeDrops(h("div.page", following.trouble, content), upload);
}

/** @param {Grid} grid */
function narrowing(grid) {
  /** @param {string} name */
  const set = (name) => (/** @type {{target: HTMLInputElement}} */ event) =>
    grid.change({ [name]: event.target.value, page: 0 });
  const about = { type: "search", placeholder: "Search", "aria-label": "Search" };
  const filters = Object.keys(grid.filters).map((name) => [name, name]);
  return [
    h("input", { ...about, value: grid.view.words, oninput: set("words") }),
    filters.length > 0 &&
      select([["", "All"], ...filters], grid.view.filter, { "aria-label": "Show", onchange: set("filter") }),
  ];
}

// One collection of a plant, such as its orders: a table to search and edit, which also takes a dropped sheet.

import { download, get, getForEditing, request } from "../api.js";
import { confirmed, openDialog } from "../dialog.js";
import { button, emptyState, fill, h, link, menu, primary, toast } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { fieldsOf } from "../forms/schema.js";
import { suggestions } from "../forms/suggest.js";
import { refresh } from "../route.js";
import { exact, noun, title } from "../words.js";
import { filledFields, recordTable, valueText } from "./cells.js";
import { chooseFile, takeDrops } from "./files.js";
import { importSheet } from "./import.js";

const PAGE_ROWS = 100;
let lastSearch = {};

export async function recordsView(plant, { view: collection }) {
  const [problem, allFields] = await Promise.all([get(plant.path("problem")), fieldsOf(plant.kind)]);
  const [records, fields, name] = [problem[collection] ?? [], allFields[collection], title(collection)];
  const context = { zone: plant.zone, suggest: suggestions(problem, plant.kind.collections) };
  const edit = (id) => editRecord(plant, collection, fields, context, id);
  const upload = (file) => importSheet(plant, file, collection, fields);
  const save = (format) => () => download(plant.path(collection), { format }, `${plant.id} ${name}.${format}`);

  const add = button(`Add ${noun(collection)}`, () => edit());
  const choose = primary("Import a sheet", () => chooseFile(upload));
  if (!records.length) {
    const words = "Drop a CSV or Excel sheet here. You will see what was understood before anything is stored.";
    const empty = emptyState(
      `No ${name.toLowerCase()} yet`,
      words,
      choose,
      add,
      button("Get a template", save("xlsx")),
    );
    return takeDrops(h("div.page", h("div.heading", h("h1", name)), h("div.card.grow.target", empty)), upload);
  }
  const { search, list } = listOf(plant, collection, filledFields(fields, records), records, edit);
  const exports = menu("Export", [
    ["Excel workbook", save("xlsx")],
    ["CSV", save("csv")],
  ]);
  const hint = h("span.muted", "Drop a sheet anywhere to import it");
  const heading = h("div.heading", h("h1", name), search, h("span.spacer"), hint, exports, add, choose);
  return takeDrops(h("div.page", heading, list), upload);
}

function listOf(plant, collection, fields, records, edit) {
  // An edit draws the screen again, and should leave the planner where they were.
  if (lastSearch.of !== plant.path(collection)) lastSearch = { of: plant.path(collection), words: "", page: 0 };
  const list = h("div.card.grow.listing");
  const search = h("input", { type: "search", placeholder: "Search", "aria-label": "Search", value: lastSearch.words });
  let texts;

  function matching() {
    const words = lastSearch.words.trim().toLowerCase();
    if (!words) return records;
    texts ??= records.map((record) =>
      fields.map((field) => valueText(field, record[field.name], plant.zone)).join(" "),
    );
    return records.filter((_, index) => texts[index].toLowerCase().includes(words));
  }

  function draw(wanted) {
    const found = matching();
    const page = Math.max(0, Math.min(wanted, Math.ceil(found.length / PAGE_ROWS) - 1));
    const [first, last] = [page * PAGE_ROWS, Math.min(found.length, (page + 1) * PAGE_ROWS)];
    const open = ({ id }) => link(id, () => edit(id));
    lastSearch.page = page;
    fill(
      list,
      h("div.scroll", recordTable(fields, found.slice(first, last), plant.zone, open)),
      h(
        "footer",
        found.length ? `${exact(first + 1)} to ${exact(last)} of ${exact(found.length)}` : "Nothing matches.",
        h("span.spacer"),
        found.length > PAGE_ROWS && [
          button("Previous", () => draw(page - 1), { disabled: page === 0 }),
          button("Next", () => draw(page + 1), { disabled: last === found.length }),
        ],
      ),
    );
  }

  search.addEventListener("input", () => {
    lastSearch.words = search.value;
    draw(0);
  });
  draw(lastSearch.page);
  return { search, list };
}

/** Without an id, it adds a record. */
async function editRecord(plant, collection, fields, context, id) {
  const [record, headers] = id ? await getForEditing(plant.path(collection, id)) : [{}, { "If-None-Match": "*" }];
  const form = recordForm(id ? fields.filter(({ name }) => name !== "id") : fields, record, context);
  const name = noun(collection);

  async function submit() {
    const json = { id, ...form.read() };
    await request("PUT", plant.path(collection, json.id ?? ""), { json, headers }).catch((error) => {
      if (error.status === 412) {
        error.message = id
          ? `Someone else has changed ${id} since you opened it. Open it again to see their change.`
          : `The id ${json.id} is taken; choose another.`;
      }
      throw error;
    });
    toast(`Saved ${name} ${json.id}.`);
    refresh();
  }

  async function remove() {
    const send = () => request("DELETE", plant.path(collection, id), { headers });
    if (!(await confirmed(`Delete ${name} ${id}?`, "This cannot be undone.", "Delete", send))) return;
    dialog.close();
    refresh();
  }

  const dialog = openDialog({
    title: id ? `${title(name)} ${id}` : `New ${name}`,
    body: form.element,
    size: "wide",
    submit,
    onRefusal: form.mark,
    extra: id && button("Delete", remove, { class: "risky" }),
  });
}

// Importing a sheet: a dry run shows what was understood, and nothing is stored until the planner confirms it.

import { Refusal, send } from "../api.js";
import { openDialog } from "../dialog.js";
import { fill, h, labelled, notice, select, toast } from "../dom.js";
import { refresh } from "../route.js";
import { count, exact, title } from "../words.js";
import { filledFields, recordTable } from "./cells.js";
import { faultList, sheetGrid } from "./grid.js";

const PREVIEW_ROWS = 50;
const READINGS = {
  decimal: ["Decimals", ["point", "13.75"], ["comma", "13,75"]],
  date_order: ["Dates", ["dmy", "Day first"], ["mdy", "Month first"]],
};

/** Into one collection or, without one, a workbook of the whole plant. */
export function importSheet(plant, file, collection, fields) {
  const report = h("div.report");
  const modes = [
    ["POST", "Add and update"],
    ["PUT", "Replace them all"],
  ];
  const mode = select(modes, collection ? "POST" : "PUT", { onchange: preview });
  const readings = Object.entries(READINGS).map(([name, [label, ...options]]) => {
    const choice = select([["", "As the file shows"], ...options], "", { onchange: preview });
    return { name, choice, element: labelled(label, choice) };
  });
  let latest = 0;

  function upload(dry_run) {
    const query = Object.fromEntries(readings.map(({ name, choice }) => [name, choice.value]));
    return send(mode.value, plant.path(collection ?? "workbook"), { file, query: { ...query, dry_run } });
  }

  function showFaults(error) {
    const faults = error.errors ?? [{ detail: error.message }];
    for (const { name, element } of readings) {
      element.classList.toggle(
        "faulty",
        faults.some(({ parameter }) => parameter === name),
      );
    }
    dialog.confirm.disabled = true;
    return fill(
      report,
      faultList(faults),
      error.sheets?.map((sheet) => sheetGrid(sheet, faults)),
    );
  }

  async function preview() {
    const turn = ++latest;
    dialog.confirm.disabled = true;
    fill(report, h("p.muted", "Reading the file…"));
    const answer = await upload(true).catch((error) => error);
    if (turn !== latest) return;
    if (answer instanceof Error) return void showFaults(answer instanceof Refusal ? answer : new Refusal(`${answer}`));
    for (const { element } of readings) element.classList.remove("faulty");
    fill(report, understood(answer, collection, fields, plant.zone));
    dialog.confirm.disabled = false;
  }

  async function submit() {
    toast(`Imported ${file.name}. ${outcome(await upload(false), collection)}`);
    refresh();
  }

  const stored = collection && labelled(`Stored ${title(collection).toLowerCase()}`, mode);
  const body = [
    h(
      "div.row",
      stored,
      readings.map(({ element }) => element),
    ),
    report,
  ];
  const options = { title: `Import ${file.name}`, size: "full", action: "Import" };
  const dialog = openDialog({ ...options, body, submit, onRefusal: showFaults });
  preview();
}

function outcome(answer, collection) {
  const line = ([name, { created, updated, removed }]) =>
    `${title(name)}: ${exact(created)} new, ${exact(updated)} updated${removed ? `, ${exact(removed)} removed` : ""}.`;
  return Object.entries(answer.collections ?? { [collection]: answer })
    .map(line)
    .join(" ");
}

function understood(answer, collection, fields, zone) {
  const { items, sheets = [], warnings = [] } = answer;
  const removes = Object.values(answer.collections ?? [answer]).some(({ removed }) => removed);
  const asRead = items && [
    h(
      "h3",
      items.length > PREVIEW_ROWS
        ? `As understood: the first ${PREVIEW_ROWS} of ${count(items.length, "row")}`
        : "As understood",
    ),
    h("div.scroll.framed", recordTable(filledFields(fields, items), items.slice(0, PREVIEW_ROWS), zone)),
  ];
  return [
    notice(removes ? "warning" : "good", [h("strong", "Ready to import. "), outcome(answer, collection)]),
    warnings.map((warning) => notice("warning", warning)),
    asRead,
    sheets.map((sheet) => sheetGrid(sheet, [])),
  ];
}

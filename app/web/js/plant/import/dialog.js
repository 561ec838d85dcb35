// Importing a sheet: a dry run shows what was understood, and nothing is stored until the planner confirms it.

import { get, request, send } from "../../api.js";
import { openDialog } from "../../dialog.js";
import { button, fill, h, labelled, notice, scrolling, select, toast } from "../../dom.js";
import { fieldsOf } from "../../forms/schema.js";
import { refresh } from "../../route.js";
import { count, exact, listing, title } from "../../words.js";
import { filledFields, recordTable } from "../cells.js";
import { changeList } from "./changes.js";
import { DraftMapping, mappingMenus } from "./mapping.js";
import { missingRecords } from "./missing.js";
import { faultList, sheetGrid } from "./sheet.js";

const PREVIEW_ROWS = 50;
const MODES = [
  ["POST", "Add and update"],
  ["PUT", "Also remove those not in the file"],
];
const READINGS = {
  decimal: ["Decimals", ["point", "13.75"], ["comma", "13,75"]],
  date_order: ["Dates", ["dmy", "Day first"], ["mdy", "Month first"]],
};

/** Into one collection or, without one, a workbook of the whole plant. */
export async function importSheet(plant, file, collection) {
  const [problem, allFields] = await Promise.all([get(plant.path("problem")), fieldsOf(plant.kind)]);
  new Import(plant, file, collection, problem, allFields).preview();
}

class Import {
  #report = h("div.report");
  #latest = 0;
  #added = false;

  constructor(plant, file, collection, problem, allFields) {
    Object.assign(this, { plant, file, collection, problem, allFields });
    const onchange = () => this.preview();
    this.draft = new DraftMapping(problem.mappings?.[collection]);
    this.mode = select(MODES, collection ? "POST" : "PUT", { onchange });
    this.merge = h("input", { type: "checkbox", checked: true, onchange });
    this.skip = h("input", { type: "checkbox", onchange });
    this.readings = Object.entries(READINGS).map(([name, [label, ...options]]) => {
      const choice = select([["", "As the file shows"], ...options], this.draft.body[name] ?? "");
      choice.addEventListener("change", () => onchange(this.draft.setReading(name, choice.value)));
      return { name, choice, element: labelled(label, choice) };
    });
    const choices = h(
      "div.row.choices",
      collection && labelled(`Stored ${title(collection).toLowerCase()}`, this.mode),
      this.readings.map(({ element }) => element),
      collection && h("label.check", this.merge, "Keep pins, holds and what the file has no column for"),
      collection && h("label.check", this.skip, "Leave out bad rows"),
    );
    this.dialog = openDialog({
      title: `Import ${file.name}`,
      size: "full",
      action: "Import",
      body: [choices, this.#report],
      submit: () => this.#store(),
      onRefusal: (error) => this.#show(error),
    });
    this.dialog.closed.then((stored) => (stored || this.#added) && refresh());
  }

  #upload(dry_run) {
    const { plant, file, collection, draft } = this;
    const query = collection
      ? { merge: this.merge.checked, on_error: this.skip.checked ? "skip" : null }
      : Object.fromEntries(this.readings.map(({ name, choice }) => [name, choice.value]));
    if (collection && draft.changed) query.mapping = JSON.stringify(draft.body);
    return send(this.mode.value, plant.path(collection ?? "workbook"), { file, query: { ...query, dry_run } });
  }

  async preview() {
    const turn = ++this.#latest;
    this.dialog.confirm.disabled = true;
    if (!this.#report.firstChild) fill(this.#report, h("p.muted", "Reading the file…"));
    const answer = await this.#upload(true).catch((error) => error);
    if (turn !== this.#latest) return;
    // A file that reads as it stands is never read otherwise unasked.
    const sheet = this.collection && answer.sheets?.[0];
    if (sheet && (answer instanceof Error || this.draft.guessed.size) && this.draft.guess(sheet)) return this.preview();
    this.#show(answer);
  }

  async #store() {
    const { plant, file, collection, draft } = this;
    const answer = await this.#upload(false);
    if (collection && draft.changed) {
      await request("PUT", plant.path("mappings", collection), { json: draft.toStore(answer.sheets[0]) });
    }
    toast(`Imported ${file.name}. ${outcome(answer, collection)}`);
  }

  /** `answer` is a dry run's, or its refusal. */
  #show(answer) {
    const refused = answer instanceof Error;
    const faults = refused ? (answer.errors ?? [{ detail: answer.message }]) : (answer.skipped ?? []);
    const focused = this.#report.contains(document.activeElement) && document.activeElement.ariaLabel;
    for (const { name, element } of this.readings) {
      element.classList.toggle(
        "faulty",
        faults.some(({ parameter }) => parameter === name),
      );
    }
    const onAdded = () => {
      this.#added = true;
      return this.preview();
    };
    this.dialog.confirm.disabled = refused;
    fill(
      this.#report,
      this.collection && missingRecords(this.plant, faults, this.allFields, onAdded),
      refused
        ? faultList(faults, "error", `${count(faults.length, "fault")}. Nothing was stored.`)
        : this.#ready(answer),
      this.collection && answer.sheets?.[0] && this.#columns(answer.sheets[0], refused),
      !refused && this.collection && this.#records(answer),
      answer.sheets?.map((sheet) => sheetGrid(sheet, faults)),
    );
    [...this.#report.querySelectorAll("select")].find(({ ariaLabel }) => ariaLabel === focused)?.focus();
    return true;
  }

  #ready(answer) {
    const { skipped = [], warnings = [] } = answer;
    const removes = Object.values(answer.collections ?? [answer]).some(({ removed }) => removed);
    const rows = new Set(skipped.map(({ row }) => row)).size;
    return [
      notice(removes ? "warning" : "good", [h("strong", "Ready to import. "), outcome(answer, this.collection)]),
      rows > 0 && faultList(skipped, "warning", `${count(rows, "row")} will be left out.`),
      this.collection === "jobs" && this.#absent(answer),
      warnings.map((warning) => notice("warning", warning)),
      this.collection && changeList(answer, this.allFields[this.collection], this.plant.zone),
    ];
  }

  /** An ERP's list leaves out the orders that it has closed. */
  #absent({ items, skipped }) {
    const listed = new Set(items.map(({ id }) => id));
    const absent = this.problem.jobs.filter(({ id, status = "open" }) => status === "open" && !listed.has(id));
    if (this.mode.value === "PUT" || !absent.length || skipped.length) return null;
    const names = listing(absent.map(({ id }) => id));
    const remove = button("Remove them", () => {
      this.mode.value = "PUT";
      return this.preview();
    });
    return notice("info", `Not in this file, and kept: ${count(absent.length, "open order")} (${names}).`, remove);
  }

  #columns(sheet, refused) {
    const { draft } = this;
    const again = (change) => () => this.preview(change());
    const guesses = sheet.mapped || sheet.system ? [] : draft.guessable(sheet);
    const likely = guesses.map(({ header, suggestion }) => `${header} may be ${title(suggestion).toLowerCase()}`);
    const source =
      sheet.mapped && !draft.changed ? "by the stored mapping" : sheet.system && `as ${sheet.system}'s export`;
    const remembered = draft.changed && h("span.muted", "Importing stores these choices for the next file.");
    const anew =
      refused &&
      sheet.mapped &&
      !draft.changed &&
      button(
        "Start afresh",
        again(() => draft.forget()),
      );
    return [
      h("div.row", h("h3", source ? `Columns, read ${source}` : "Columns"), remembered, anew),
      likely.length > 0 &&
        notice(
          "info",
          `${likely.join("; ")}.`,
          button(
            "Read them so",
            again(() => draft.guess(sheet)),
          ),
        ),
      mappingMenus(draft, sheet, () => this.preview()),
    ];
  }

  #records({ items }) {
    const fields = filledFields(this.allFields[this.collection], items);
    const part = items.length > PREVIEW_ROWS ? `: the first ${PREVIEW_ROWS} of ${count(items.length, "row")}` : "";
    return [
      h("h3", `As understood${part}`),
      scrolling("As understood", recordTable(fields, items.slice(0, PREVIEW_ROWS), this.plant.zone)),
    ];
  }
}

function outcome(answer, collection) {
  const line = ([name, { created, updated, removed }]) =>
    `${title(name)}: ${exact(created)} new, ${exact(updated)} updated${removed ? `, ${exact(removed)} removed` : ""}.`;
  return Object.entries(answer.collections ?? { [collection]: answer })
    .map(line)
    .join(" ");
}

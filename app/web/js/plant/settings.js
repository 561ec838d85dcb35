import { download, get, getForEditing, request } from "../api.js";
import { confirmed, refusal } from "../dialog.js";
import { button, fill, h, primary, toast } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { askBeforeLeaving } from "../forms/leaving.js";
import { fieldsOf } from "../forms/schema.js";
import { contextOf } from "../forms/suggest.js";
import { plainWords } from "../messages.js";
import { go, refresh } from "../route.js";
import { capital } from "../words.js";
import { chooseFile } from "./files.js";
import { importSheet } from "./import/dialog.js";
import { zoneNames } from "./plants.js";

export async function settingsView(plant) {
  const [[record, headers], fields, stored] = await Promise.all([
    getForEditing(plant.path()),
    fieldsOf(plant.kind),
    get(plant.path("problem")),
  ]);
  const context = contextOf(plant, stored);
  const own = fields.plant.filter(({ name }) => !["shifts", "downtime", "overtime"].includes(name));
  const form = recordForm(own, record, {
    ...context,
    suggest: (name) => (name === "timezone" ? zoneNames() : context.suggest(name)),
  });
  const problem = h("div");

  async function save() {
    if (!editor.reportValidity()) return;
    try {
      const { kind, shifts, downtime, overtime } = record;
      await request("PUT", plant.path(), { json: { kind, shifts, downtime, overtime, ...form.read() }, headers });
      forgetEdits();
      toast("Saved the settings.");
      refresh();
    } catch (error) {
      form.mark(error);
      fill(problem, refusal(error));
    }
  }

  async function remove() {
    const words = "Its machines, orders, published plans and reports go with it. This cannot be undone.";
    if (!(await confirmed(`Delete ${plant.id}?`, words, "Delete", () => request("DELETE", plant.path())))) return;
    forgetEdits();
    go({});
  }

  async function convert() {
    const words =
      "Each order and product gets the one step 10, and you can add steps before and after it. Machines, pins, reports " +
      "and the published plan stay. Changes on this tab that are not saved are lost. There is no way back, so export " +
      "the plant first.";
    const send = async () => (await request("POST", plant.path("convert"), { headers })).json();
    const done = await confirmed(`Give ${plant.id} routings?`, words, "Convert", send);
    if (!done) return;
    forgetEdits();
    const told = [`${plant.id} is now a plant with routings`, ...done.warnings.map((one) => capital(plainWords(one)))];
    toast(`${told.join(". ")}.`, done.warnings.length ? "warning" : "good");
    refresh();
  }

  const editor = h(
    "form.card",
    { onsubmit: (event) => event.preventDefault() },
    h("h2", plant.kind.title),
    form.element,
    problem,
    h("div.row", primary("Save", save)),
  );
  const forgetEdits = askBeforeLeaving(editor);
  const whole = h(
    "section.card",
    h("h2", "The whole plant"),
    h("p.muted", "One workbook holds its settings, calendar, machines and orders. Importing one replaces them."),
    h(
      "div.row",
      button("Export the plant", () => download(plant.path("workbook"), {}, `${plant.id}.xlsx`)),
      button("Import a plant workbook", () => chooseFile((file) => importSheet(plant, file))),
      h("span.spacer"),
      button("Delete the plant", remove, { class: "risky" }),
    ),
  );
  const routings =
    plant.kind.converts &&
    h(
      "section.card",
      h("h2", "Steps before and after"),
      h("p.muted", "A plant with routings also plans the other work on an order. These machines keep their rules."),
      h("div.row", button("Convert to a routing plant", convert)),
    );
  return h("div.page.narrow", h("div.heading", h("h1", "Settings")), editor, whole, routings);
}

// When the plant works: shifts, extra shifts and downtime, of the whole plant or of a machine, a crew or a tool.

import { get, getForEditing, request } from "../api.js";
import { momentText, wallOfMoment } from "../clock.js";
import { openDialog } from "../dialog.js";
import { button, fill, h, labelled, link, primary, refill, select, table, toast } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { countBox } from "../forms/numbers.js";
import { fieldsOf } from "../forms/schema.js";
import { refresh } from "../route.js";
import { noun, title } from "../words.js";
import { followPlant } from "./following.js";
import { holidayList } from "./holidays.js";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const NONE = {
  downtime: "No maintenance stop or breakdown is entered.",
  overtime: "No extra shift is entered.",
};

/** The plant and each record that can have this field, with its `name`, and its `path` within the plant. */
async function ownersOf(plant, problem, field) {
  const fields = await fieldsOf(plant.kind);
  const collections = plant.kind.collections.filter((name) => fields[name].some((each) => each.name === field));
  const records = collections.flatMap((collection) =>
    (problem[collection] ?? []).map((record) => {
      const canCount = fields[collection]
        .find(({ name }) => name === field)
        .item.fields.some(({ name }) => name === "count");
      const name = collection === "machines" ? record.id : `${title(noun(collection))} ${record.id}`;
      return {
        name,
        path: [collection, record.id],
        entries: record[field] ?? [],
        most: canCount ? (record.size ?? record.copies ?? 1) : 1,
      };
    }),
  );
  return [{ name: "Whole plant", path: [], entries: problem[field] ?? [] }, ...records];
}

export async function calendarView(plant, _route, signal) {
  const content = h("div.contents");
  const draw = (sections) => refill(content, sections);
  const { trouble } = await followPlant(plant, signal, () => calendarSections(plant), draw);
  return h("div.page.narrow", h("div.heading", h("h1", "Calendar")), trouble, content);
}

async function calendarSections(plant) {
  const problem = await get(plant.path("problem"));
  const section = (name, action, content) =>
    h("section.card", h("div.heading", h("h2", name), h("span.spacer"), action), content);
  async function spans(field, makeButton) {
    const add = makeButton(`Add ${field}`, async () => (await addSpan(plant, field)) && refresh());
    return section(title(field), add, spanTable(plant, field, await ownersOf(plant, problem, field)));
  }
  const working = await ownersOf(plant, problem, "shifts");
  const edit = button("Edit the plant's shifts", () => editShifts(plant, working[0]));
  return [
    await spans("downtime", primary),
    await spans("overtime", button),
    section("Shifts", edit, shiftTable(plant, working)),
    section("Holidays", null, await holidayList(plant, problem)),
  ];
}

/** Reads an owner's entries, and writes them back changed. */
async function change(plant, owner, field, edit) {
  const [record, headers] = await getForEditing(plant.path(...owner.path));
  await request("PUT", plant.path(...owner.path), { json: { ...record, [field]: edit(record[field] ?? []) }, headers });
}

function spanTable(plant, field, owners) {
  const spans = owners.flatMap((owner) => owner.entries.map((span) => ({ owner, span })));
  if (!spans.length) return h("p.muted", NONE[field]);
  spans.sort((a, b) => wallOfMoment(a.span.start, plant.zone) - wallOfMoment(b.span.start, plant.zone));

  async function remove(owner, span) {
    // Two of a crew can be away for the same span, so only one entry goes.
    const isIt = (other) => ["start", "end", "reason", "count"].every((name) => other[name] === span[name]);
    await change(plant, owner, field, (entries) => entries.filter((_, index) => index !== entries.findIndex(isIt)));
    refresh();
  }
  const row = ({ owner, span }) => [
    h("td.id", owner.name, span.count < owner.most && `, ${span.count} of ${owner.most}`),
    momentText(span.start, plant.zone),
    momentText(span.end, plant.zone),
    span.reason,
    h(
      "td.number",
      span.reported ? h("span.muted", "Reported by the floor") : link("Remove", () => remove(owner, span)),
    ),
  ];
  return table(["Where", "From", "To", "Reason", ""], spans.map(row));
}

/** Asks for some `downtime` or `overtime`. Returns whether any was added. */
export async function addSpan(plant, field) {
  const { fields } = (await fieldsOf(plant.kind)).plant.find(({ name }) => name === field).item;
  const owners = await ownersOf(plant, await get(plant.path("problem")), field);
  const howMany = h("div.contents");
  function onchange() {
    const { most = 1 } = owners[where.selectedIndex];
    fill(howMany, most > 1 && labelled(`How many of the ${most}`, countBox(most, { placeholder: "All" })));
  }
  const where = select(
    owners.map(({ name }) => [name, name]),
    null,
    { onchange },
  );
  const form = recordForm(fields, {}, { zone: plant.zone });
  async function submit() {
    const span = { ...form.read(), count: Number(howMany.querySelector("input")?.value) || undefined };
    await change(plant, owners[where.selectedIndex], field, (entries) => [...entries, span]);
    toast(`Added the ${field}.`);
  }
  const body = [
    labelled("Where", where),
    howMany,
    form.element,
    h("p.muted", "A date without a time means the whole day."),
  ];
  return openDialog({ title: `Add ${field}`, body, submit, action: "Add", onRefusal: form.mark }).closed;
}

function shiftTable(plant, owners) {
  const day = (date) => momentText(date, plant.zone);
  function hours({ from, to, valid_from: first, valid_until: last }) {
    const dates = [first && `from ${day(first)}`, last && `until ${day(last)}`].filter(Boolean).join(" ");
    return h("div", `${from}–${to}`, dates && h("div", h("small", dates)));
  }
  function hoursOn(weekday, shifts) {
    if (!shifts.length) return "All day";
    const own = shifts.filter(({ days }) => days?.includes(weekday));
    return own.length ? own.map(hours) : h("span.muted", "No shift");
  }
  function rows(owner) {
    const name = () => h("td.id", owner.path.length ? link(owner.name, () => editShifts(plant, owner)) : owner.name);
    const [weekly, rotating] = [false, true].map((wanted) =>
      owner.entries.filter(({ cycle }) => Boolean(cycle) === wanted),
    );
    const cycle = (shift) => `On each day marked 1 in ${shift.cycle.pattern}, repeating from ${day(shift.cycle.first)}`;
    return [
      ...(weekly.length || !rotating.length
        ? [[name(), ...DAYS.map((weekday) => h("td", hoursOn(weekday, weekly)))]]
        : []),
      ...rotating.map((shift) => [name(), hours(shift), h("td", { colspan: DAYS.length - 1 }, cycle(shift))]),
    ];
  }
  const working = owners.filter(({ path, entries }) => !path.length || entries.length);
  const hint = "A machine or crew with shifts of its own, set on its tab, follows those instead of the plant's.";
  return [table(["Where", ...DAYS.map(title)], working.flatMap(rows)), h("p.muted", hint)];
}

async function editShifts(plant, owner) {
  const field = (await fieldsOf(plant.kind)).plant.find(({ name }) => name === "shifts");
  const [record, headers] = await getForEditing(plant.path(...owner.path));
  const form = recordForm([{ ...field, required: true }], record, { zone: plant.zone });
  async function submit() {
    const json = { ...record, shifts: form.read().shifts ?? [] };
    await request("PUT", plant.path(...owner.path), { json, headers });
    refresh();
  }
  openDialog({ title: `Shifts: ${owner.name}`, body: form.element, size: "wide", submit, onRefusal: form.mark });
}

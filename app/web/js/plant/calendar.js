// When the plant works: weekly shifts, and downtime of the whole plant or of one machine.

import { get, getForEditing, request } from "../api.js";
import { momentText, wallOfMoment } from "../clock.js";
import { openDialog } from "../dialog.js";
import { button, h, labelled, link, primary, select, table, toast } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { fieldsOf } from "../forms/schema.js";
import { refresh } from "../route.js";
import { title } from "../words.js";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

export async function calendarView(plant) {
  const problem = await get(plant.path("problem"));
  const machines = problem.machines ?? [];
  const owners = [{ ...problem, id: null }, ...machines];
  const section = (name, action, content) =>
    h("section.card", h("div.heading", h("h2", name), h("span.spacer"), action), content);
  const add = primary("Add downtime", async () => (await addDowntime(plant, machines)) && refresh());
  return h(
    "div.page.narrow",
    h("div.heading", h("h1", "Calendar")),
    section("Downtime", add, downtimeTable(plant, owners)),
    section(
      "Shifts",
      button("Edit the plant's shifts", () => editShifts(plant, null)),
      shiftTable(plant, owners),
    ),
  );
}

const ownerName = (machine) => machine ?? "Whole plant";
const ownerPath = (plant, machine) => (machine === null ? plant.path() : plant.path("machines", machine));

/** Reads the plant or one of its machines, and writes it back changed. */
async function change(plant, machine, edit) {
  const [record, headers] = await getForEditing(ownerPath(plant, machine));
  await request("PUT", ownerPath(plant, machine), { json: { ...record, ...edit(record) }, headers });
}

function downtimeTable(plant, owners) {
  const stops = owners.flatMap(({ id, downtime = [] }) => downtime.map((stop) => ({ machine: id, stop })));
  if (!stops.length) return h("p.muted", "No holiday, maintenance stop or breakdown is entered.");
  stops.sort((a, b) => wallOfMoment(a.stop.start, plant.zone) - wallOfMoment(b.stop.start, plant.zone));

  async function remove(machine, stop) {
    const differs = (other) => ["start", "end", "reason"].some((name) => other[name] !== stop[name]);
    await change(plant, machine, ({ downtime = [] }) => ({ downtime: downtime.filter(differs) }));
    refresh();
  }
  const row = ({ machine, stop }) => [
    h("td.id", ownerName(machine)),
    momentText(stop.start, plant.zone),
    momentText(stop.end, plant.zone),
    stop.reason,
    h(
      "td.number",
      stop.reported ? h("span.muted", "Reported by the floor") : link("Remove", () => remove(machine, stop)),
    ),
  ];
  return table(["Where", "From", "To", "Reason", ""], stops.map(row));
}

/** Whether any was added. */
export async function addDowntime(plant, machines) {
  const { fields } = (await fieldsOf(plant.kind)).plant.find(({ name }) => name === "downtime").item;
  const where = select([["", ownerName(null)], ...machines.map(({ id }) => [id, id])]);
  const form = recordForm(fields, {}, { zone: plant.zone });
  async function submit() {
    const stop = form.read();
    await change(plant, where.value || null, ({ downtime = [] }) => ({ downtime: [...downtime, stop] }));
    toast("Added the downtime.");
  }
  const body = [labelled("Where", where), form.element, h("p.muted", "A date without a time means the whole day.")];
  return openDialog({ title: "Add downtime", body, submit, action: "Add", onRefusal: form.mark }).closed;
}

function shiftTable(plant, owners) {
  const working = owners.filter(({ id, shifts }) => id === null || shifts?.length);
  function hoursOn(day, shifts = []) {
    if (!shifts.length) return "All day";
    const own = shifts.filter(({ days }) => days.includes(day));
    return own.length ? own.map(({ from, to }) => h("div", `${from}–${to}`)) : h("span.muted", "No shift");
  }
  const row = ({ id, shifts }) => [
    h("td.id", id === null ? ownerName(id) : link(id, () => editShifts(plant, id))),
    ...DAYS.map((day) => h("td", hoursOn(day, shifts))),
  ];
  const hint = "A machine with shifts of its own, set under Machines, follows those instead of the plant's.";
  return [table(["Where", ...DAYS.map(title)], working.map(row)), h("p.muted", hint)];
}

async function editShifts(plant, machine) {
  const field = (await fieldsOf(plant.kind)).plant.find(({ name }) => name === "shifts");
  const [record, headers] = await getForEditing(ownerPath(plant, machine));
  const form = recordForm([{ ...field, required: true }], record, { zone: plant.zone });
  async function submit() {
    const json = { ...record, shifts: form.read().shifts ?? [] };
    await request("PUT", ownerPath(plant, machine), { json, headers });
    refresh();
  }
  openDialog({ title: `Shifts of ${machine ?? "the plant"}`, body: form.element, size: "wide", submit });
}

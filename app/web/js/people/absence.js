// @ts-check
// Entering that somebody is away: for a usual span with one more click, or for any other in a form.

/** @import {Plant} from "../plan/reading.js" */
/** @import {StoredRecord} from "../plant/types.js" */

import { getForEditing, ifUnchanged, request } from "../api.js";
import { DAY, dayText, momentOf, wallInput, wallOf, wallText } from "../clock.js";
import { openDialog, refusal } from "../dialog.js";
import { button, fill, h, link, toast } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { fieldsOf } from "../forms/schema.js";
import { midnightBefore } from "./duties.js";

/**
 * How long after midnight a working day begins. A night shift belongs to the day on which it starts.
 * @param {{from: string, to: string}[]} shifts
 */
function dayBegins(shifts) {
  const afterMidnight = (/** @type {string} */ time) => wallOf(`1970-01-01T${time.slice(0, 5).padStart(5, "0")}:00`);
  const overnight = shifts.filter(({ from, to }) => afterMidnight(to) <= afterMidnight(from));
  return Math.max(0, ...overnight.map(({ to }) => afterMidnight(to)));
}

/** @type {(shifts: {from: string, to: string}[], now: number) => [string, number, number][]} */
function usualSpans(shifts, now) {
  const today = midnightBefore(now - dayBegins(shifts)) + dayBegins(shifts);
  const daysLeft = 7 - ((new Date(today).getUTCDay() + 6) % 7);
  return [
    ["Today", today, today + DAY],
    ["From now, for today", now, today + DAY],
    ["Tomorrow", today + DAY, today + 2 * DAY],
    ["The rest of the week", today, today + daysLeft * DAY],
  ];
}

/**
 * `now` is a wall time, and `onChanged` is called after each write.
 * @param {Plant} plant
 * @param {StoredRecord} crew
 * @param {number} now
 * @param {() => unknown} onChanged
 */
export async function enterAbsence(plant, crew, now, onChanged) {
  /** @type {import("../forms/types.js").Field[]} */
  const all = (await fieldsOf(plant.kind)).crews.find(({ name }) => name === "downtime").item.fields;
  const isSeveral = (crew.size ?? 1) > 1;
  const canCount = isSeveral && all.some(({ name }) => name === "count");
  const fields = all.filter(({ name }) => name !== "count" || canCount);
  const form = recordForm(fields, canCount ? { count: 1 } : {}, { zone: plant.zone });
  const address = plant.path("crews", crew.id);

  /** @type {(spell: object, told: string) => Promise<void>} */
  async function store(spell, told) {
    const [{ downtime = null }, headers] = await getForEditing(address);
    const stored = await request("PATCH", address, { json: { downtime: [...(downtime ?? []), spell] }, headers });
    async function undo() {
      await request("PATCH", address, { json: { downtime }, headers: ifUnchanged(stored) });
      toast("Undone.");
      await onChanged();
    }
    toast([`${told} `, link("Undo", undo)]);
    onChanged(); // the dialog does not wait for the screen behind it
  }

  const who = canCount ? `One of ${crew.id}` : isSeveral ? `All of ${crew.id}` : crew.id;
  const problem = h("div.contents");
  /** @param {[string, number, number]} span */
  function quick([name, start, end]) {
    const isWholeDays = !(start % DAY) && !(end % DAY);
    const edges = isWholeDays ? [start, end - DAY] : [start, end];
    const hours = [...new Set(edges)].map(isWholeDays ? dayText : wallText).join(" to ");
    async function choose() {
      const [from, to] = edges.map((wall) => (isWholeDays ? wallInput(wall).slice(0, 10) : momentOf(wall, plant.zone)));
      const reason = /** @type {HTMLInputElement} */ (form.element.querySelector("[data-field=reason] input"));
      const more = { reason: reason.value.trim() || undefined, count: canCount ? 1 : undefined };
      await store({ start: from, end: to, ...more }, `${who} is away ${hours}.`).then(dialog.close, (error) =>
        fill(problem, refusal(error)),
      );
    }
    return button([h("strong", name), h("small", hours)], choose);
  }
  const shifts = crew.shifts?.length ? crew.shifts : (plant.body.shifts ?? []);
  const dialog = openDialog({
    title: `Absence: ${crew.id}`,
    body: [
      h("h3", `${who} is away`),
      h("div.spans", usualSpans(shifts, now).map(quick)),
      problem,
      h("h3", "Or on other dates"),
      form.element,
      h("p.muted", "A date without a time means the whole day."),
    ],
    action: "Add",
    size: "wide",
    submit: () => store(form.read(), `Added the absence of ${crew.id}.`),
    onRefusal: form.mark,
  });
}

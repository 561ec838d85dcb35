// The operator's reports. Each is confirmed in a dialog, since only a planner can take one back.

import { path, send } from "../api.js";
import { MINUTE, momentOf, wallInput, wallOf } from "../clock.js";
import { openDialog } from "../dialog.js";
import { h, labelled, toast } from "../dom.js";
import { capital } from "../words.js";

const AHEAD_MS = 5 * MINUTE; // a plant whose "now" is this far ahead of the tablet's is being tried out on other dates

const amount = (attributes) => h("input", { type: "number", inputmode: "decimal", min: 0, step: "any", ...attributes });
const valueIn = (input) => (input.value === "" ? undefined : input.valueAsNumber);
const subject = ({ first: { job, part } }) => (part.batch ? part : { job, ...part });

/** `read()` gives the report's own fields. Its id is made once, so sending it again stores nothing twice. */
function ask({ plant, machine, floor, look }, title, action, fields, read) {
  const id = Array.from(crypto.getRandomValues(new Uint32Array(3)), (part) => part.toString(36)).join("");
  const at = h("input", { type: "datetime-local", required: true, value: wallInput(wallOf(floor.now)) });
  async function submit() {
    const isNow = at.value === at.defaultValue && Date.parse(floor.now) < Date.now() + AHEAD_MS;
    const report = { id, machine, at: isNow ? undefined : momentOf(wallOf(at.value), floor.timezone), ...read() };
    const { warnings } = await send("POST", path("plants", plant, "reports"), { json: [report] });
    toast(
      ["Reported", ...warnings.map(capital)].map((words) => `${words}. `),
      warnings.length ? "warning" : "good",
    );
    await look();
  }
  openDialog({ title, action, submit, body: [fields, labelled("When", at)] });
}

export function reportStart(station, piece) {
  ask(station, `Start ${piece.name}`, "Start", [], () => ({ event: "start", ...subject(piece) }));
}

const madeLabel = ({ first: { unit } }) => `Good ${unit ?? "units"} so far, in all`;
const isCounted = ({ first }) => !first.part.batch && first.ordered;

export function reportQuantity(station, piece) {
  const [made, left] = [amount(), amount({ required: !isCounted(piece) })];
  const fields = [
    isCounted(piece) && labelled(madeLabel(piece), made),
    labelled("Hours still to go, if you know", left),
  ];
  const read = () => ({
    event: "progress",
    ...subject(piece),
    quantity_done: valueIn(made),
    remaining_hours: valueIn(left),
  });
  ask(station, `How far is ${piece.name}?`, "Report", fields.filter(Boolean), read);
}

export function reportFinish(station, piece) {
  const made = amount({ placeholder: "As planned" });
  const fields = isCounted(piece) ? [labelled(madeLabel(piece), made)] : [];
  ask(station, `Finish ${piece.name}`, "Finish", fields, () => ({
    event: "finish",
    ...subject(piece),
    quantity_done: valueIn(made),
  }));
}

export function reportDown(station) {
  const [note, until] = [h("input", { maxlength: 200 }), h("input", { type: "datetime-local" })];
  const fields = [labelled("What is wrong", note), labelled("Until (else the end of the shift)", until)];
  const end = () => (until.value ? momentOf(wallOf(until.value), station.floor.timezone) : undefined);
  ask(station, `${station.machine} is down`, "Report", fields, () => ({
    event: "down",
    note: note.value.trim() || undefined,
    until: end(),
  }));
}

export function reportUp(station) {
  ask(station, `${station.machine} is running again`, "Report", [], () => ({ event: "up" }));
}

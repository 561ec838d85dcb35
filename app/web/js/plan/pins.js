// Pinning and unpinning. A pin is tried before it is stored, so an impossible one changes nothing.

import { get, path, Refusal, request } from "../api.js";
import { momentOf, wallOf, wallOfMoment } from "../clock.js";
import { refusal } from "../dialog.js";
import { button, fill, h, labelled, select } from "../dom.js";
import { INPUTS } from "../forms/inputs.js";
import { dryRun } from "./changes.js";

export const storedJob = (planning, id) => planning.problem?.jobs?.find((job) => job.id === id);

/** Why a job cannot be pinned anywhere, if that is so. */
function objection(planning, id) {
  if (!storedJob(planning, id)) return `${id} is not a stored order, so it cannot be pinned.`;
  if (storedJob(planning, id).actuals) return `The floor has reported work on ${id}, so it stays where it is.`;
  const begun =
    planning.replanning.previous &&
    planning.plant.body.progress !== "reported" &&
    wallOf(planning.plan.rows.get(id).start) < planning.start;
  return begun ? `${id} has begun by the start of the next plan, so it stays where it is.` : null;
}

async function store(planning, pins) {
  for (const [id, pin] of pins) {
    await request("PATCH", planning.plant.path("jobs", id), { json: { pin: pin ? { start: null, ...pin } : null } });
  }
}

/** `pins` maps job ids to a pin, or to null for none. Returns the pins as they were, for undoing. */
export async function setPins(planning, pins) {
  const before = new Map([...pins.keys()].map((id) => [id, storedJob(planning, id)?.pin ?? null]));
  const reason = [...pins].map(([id, pin]) => pin && objection(planning, id)).find(Boolean);
  if (reason) throw new Refusal(reason);
  if ([...pins.values()].some(Boolean)) await tryAndStore(planning, pins, before);
  else await store(planning, pins);
  await planning.checkChanges();
  return before;
}

async function tryAndStore(planning, pins, before) {
  const jobs = planning.problem.jobs.map((job) => (pins.has(job.id) ? { ...job, pin: pins.get(job.id) } : job));
  try {
    await dryRun({ problem: { ...planning.problem, jobs }, ...planning.replanning });
  } catch (error) {
    if (error.code !== "plant_not_allowed") throw error;
    // A key that is limited to some plants may send no problem inline, so its pin is tried in place.
    await store(planning, pins);
    return dryRun({ plant: planning.plant.id, ...planning.replanning }).catch(async (refused) => {
      await store(planning, before);
      throw refused;
    });
  }
  await store(planning, pins);
}

/** A bar was dropped. Its jobs move as far as it did, so a later coat or lot takes its job's start along. */
export function pinsForDrop(planning, bar, machine, start) {
  function pin(id) {
    const { step } =
      planning.plan.schedule.operations.find(
        (op) => op.job === id && op.machine === bar.machine && op.start === bar.start,
      ) ?? bar;
    if (step) return [id, { step, machine, start: momentOf(start, planning.plant.zone) }];
    const pending = planning.changes.pins.find(({ job }) => job === id);
    const from = wallOf((pending ?? planning.plan.rows.get(id)).start);
    return [id, { machine, start: momentOf(from + start - wallOf(bar.start), planning.plant.zone) }];
  }
  return new Map(bar.jobs.map(pin));
}

/** The same from the keyboard. */
export function pinForm(planning, id, machineNow) {
  const { zone } = planning.plant;
  const [pin, reason] = [storedJob(planning, id)?.pin, objection(planning, id)];
  const problem = h("div");
  const apply = (wanted) => setPins(planning, new Map([[id, wanted]])).catch((error) => fill(problem, refusal(error)));
  const unpin = pin && button("Unpin", () => apply(null));
  if (reason) return h("div.pin", h("p.muted", reason), problem, unpin);

  const steps = planning.plan.schedule.operations.filter((op) => op.job === id && op.step && op.machine);
  if (steps.length) return stepPinForm(planning, steps, pin, apply, [problem, unpin]);
  const chosen = pin?.machine ?? machineNow;
  const machine = select([[chosen, chosen]]);
  get(path("solves", planning.plan.solve.id, "machines"), { job: id }).then((able) => {
    const option = (name) => h("option", { value: name, selected: name === chosen }, name);
    fill(machine, able.map(option));
  });
  const shown = pin ? pin.start : momentOf(wallOfMoment(planning.plan.rows.get(id).start, zone), zone);
  const start = INPUTS.moment({ name: "start" }, shown, { zone });
  async function onsubmit(event) {
    event.preventDefault();
    await apply({ machine: machine.value, start: start.read() ?? null });
  }
  return h(
    "form.pin",
    { onsubmit },
    labelled("Machine", machine),
    labelled("Start (empty fixes only the machine)", start.element),
    problem,
    h("div.row", h("button", pin ? "Change the pin" : "Pin"), unpin),
  );
}

/** One step of a routing is pinned at a time. */
function stepPinForm({ plant, problem: { machines } }, steps, pin, apply, [problem, unpin]) {
  const step = select(
    steps.map((op) => [op.step, op.step]),
    pin?.step,
    { onchange: draw },
  );
  const fields = h("div.pin");
  let machine;
  let start;
  function draw() {
    const op = steps[step.selectedIndex];
    const now = pin?.step === op.step ? pin : { machine: op.machine, start: momentOf(wallOf(op.start), plant.zone) };
    const { group } = machines.find(({ id }) => id === op.machine) ?? {};
    const alike = machines.filter((other) => !group || other.group === group).map(({ id }) => [id, id]);
    [machine, start] = [select(alike, now.machine), INPUTS.moment({ name: "start" }, now.start, { zone: plant.zone })];
    fill(fields, labelled("Machine", machine), labelled("Start (empty fixes only the machine)", start.element));
  }
  draw();
  async function onsubmit(event) {
    event.preventDefault();
    await apply({ step: step.value, machine: machine.value, start: start.read() ?? null });
  }
  return h(
    "form.pin",
    { onsubmit },
    labelled("Step", step),
    fields,
    problem,
    h("div.row", h("button", pin ? "Change the pin" : "Pin"), unpin),
  );
}

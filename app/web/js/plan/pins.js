// Pinning and unpinning. A pin is tried before it is stored, so an impossible one changes nothing.

import { Refusal, request } from "../api.js";
import { momentOf, wallOf, wallOfMoment } from "../clock.js";
import { refusal } from "../dialog.js";
import { button, fill, h, labelled, select } from "../dom.js";
import { INPUTS } from "../forms/inputs.js";
import { dryRun } from "./changes.js";

export const storedJob = (desk, id) => desk.problem?.jobs?.find((job) => job.id === id);

/** Why a job cannot be pinned anywhere, if that is so. */
function objection(desk, id) {
  if (!storedJob(desk, id)) return `${id} is not a stored order, so it cannot be pinned.`;
  const begun = desk.replanning.previous && wallOf(desk.plan.rows.get(id).start) < desk.start;
  return begun ? `${id} has begun by the start of the next plan, so it stays where it is.` : null;
}

async function store(desk, pins) {
  for (const [id, pin] of pins) {
    await request("PATCH", desk.plant.path("jobs", id), { json: { pin: pin ? { start: null, ...pin } : null } });
  }
}

/** `pins` maps job ids to a pin, or to null for none. Returns the pins as they were, for undoing. */
export async function setPins(desk, pins) {
  const before = new Map([...pins.keys()].map((id) => [id, storedJob(desk, id)?.pin ?? null]));
  const reason = [...pins].map(([id, pin]) => pin && objection(desk, id)).find(Boolean);
  if (reason) throw new Refusal(reason);
  if ([...pins.values()].some(Boolean)) await tryAndStore(desk, pins, before);
  else await store(desk, pins);
  await desk.checkChanges();
  return before;
}

async function tryAndStore(desk, pins, before) {
  const jobs = desk.problem.jobs.map((job) => (pins.has(job.id) ? { ...job, pin: pins.get(job.id) } : job));
  try {
    await dryRun({ problem: { ...desk.problem, jobs }, ...desk.replanning });
  } catch (error) {
    if (error.code !== "plant_not_allowed") throw error;
    // A key that is limited to some plants may send no problem inline, so its pin is tried in place.
    await store(desk, pins);
    return dryRun({ plant: desk.plant.id, ...desk.replanning }).catch(async (refused) => {
      await store(desk, before);
      throw refused;
    });
  }
  await store(desk, pins);
}

/** A bar was dropped. Its jobs move as far as it did, so a later coat or lot takes its job's start along. */
export function pinsForDrop(desk, bar, machine, start) {
  function pin(id) {
    const pending = desk.changes.pins.find(({ job }) => job === id);
    const from = wallOf((pending ?? desk.plan.rows.get(id)).start);
    return [id, { machine, start: momentOf(from + start - wallOf(bar.start), desk.plant.zone) }];
  }
  return new Map(bar.jobs.map(pin));
}

/** The same from the keyboard. */
export function pinForm(desk, id, machineNow) {
  const { zone } = desk.plant;
  const [pin, reason] = [storedJob(desk, id)?.pin, objection(desk, id)];
  const problem = h("div");
  const apply = (wanted) => setPins(desk, new Map([[id, wanted]])).catch((error) => fill(problem, refusal(error)));
  const unpin = pin && button("Unpin", () => apply(null));
  if (reason) return h("div.pin", h("p.muted", reason), problem, unpin);

  const machines = desk.plan.chart.lanes.map(({ machine }) => [machine, machine]);
  const machine = select(machines, pin?.machine ?? machineNow);
  const shown = pin ? pin.start : momentOf(wallOfMoment(desk.plan.rows.get(id).start, zone), zone);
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

// @ts-check
// Pinning and unpinning orders, steps and coats. A pin is tried before it is stored, so an impossible one changes nothing.

import { get, getForEditing, ifUnchanged, Refusal, request } from "../api.js";
import { momentOf, wallOf, wallOfMoment, wallText } from "../clock.js";
import { plainWords } from "../messages.js";
import { capital } from "../words.js";
import { dryRun, orRefusal, stepOf } from "./reading.js";

/**
 * @import { Planning } from "./planning.js"
 * @import { Bar, Operation, Order, Plan, Problem, Work } from "./reading.js"
 * @typedef {{machine: string, start?: string | null}} Place
 * @typedef {Work & {place: Place | null}} Pinning With no place, it unpins.
 * @typedef {Record<string, unknown>} Patch
 */

/** @type {WeakMap<Problem, Map<string, Order>>} Each bar of a chart looks its order up. */
const ordersById = new WeakMap();

/** @type {(planning: Planning, id: string) => Order | undefined} */
export function storedJob({ problem }, id) {
  if (!problem) return undefined;
  if (!ordersById.has(problem)) ordersById.set(problem, new Map(problem.jobs?.map((job) => [job.id, job])));
  return ordersById.get(problem)?.get(id);
}

/** @type {(a: Work, b: {job: string, step?: string | null}) => boolean} A whole order includes each of its steps. */
export const isSameWork = (a, b) => a.job === b.job && (a.step === null || b.step == null || a.step === b.step);

/** @type {(plan: Plan | null, work: Work) => Operation[]} */
const operationsOf = (plan, { job, step }) =>
  plan?.operations.get(job)?.filter((op) => step === null || stepOf(op) === step) ?? [];

/** @type {(plan: Plan | null, work: Work) => "lots" | "loads" | null} What it runs in, if in several. */
export function runsIn(plan, work) {
  const own = operationsOf(plan, work);
  if (new Set(own.map(({ lot }) => lot)).size > 1) return "lots";
  return new Set(own.map(({ batch }) => batch)).size > 1 ? "loads" : null;
}

/**
 * The run that a pin is for: the first of a whole order, and of a step's lots or loads. Of any other step, its rest.
 * @type {(plan: Plan | null, work: Work) => Operation | undefined}
 */
export function operationOf(plan, work) {
  const own = operationsOf(plan, work).toSorted((a, b) => a.start_hours - b.start_hours);
  return work.step === null || runsIn(plan, work) ? own[0] : own.at(-1);
}

/** @type {(plan: Plan | null, work: Work) => string} Such as "step 20 of WO-1". */
export function workName(plan, work) {
  if (work.step === null) return work.job;
  return `${operationOf(plan, work)?.coat ? "coat" : "step"} ${work.step} of ${work.job}`;
}

/** @type {(problem: Problem | undefined, job: Order) => Served<Api["Step"]>[]} */
export const routingOf = (problem, job) =>
  job.steps ?? problem?.products?.find(({ id }) => id === job.product)?.steps ?? [];

/** @param {Problem} problem */
export function hasPinnedStart({ jobs = [], products = [] }) {
  const pins = [
    ...jobs.flatMap((job) => [job.pin, ...(job.step_pins ?? [])]),
    ...[...jobs, ...products].flatMap(({ steps }) => steps?.map(({ pin }) => pin) ?? []),
  ];
  return pins.some((pin) => pin?.start != null);
}

/** @type {(plan: Plan, runs: Api["PinnedJob"][]) => Api["PinnedJob"][]} */
export const notYetPlanned = (plan, runs) =>
  runs.filter(({ job, step, machine, start }) => {
    const op = operationOf(plan, { job, step: step ?? null });
    return !(op?.pinned && op.machine === machine && op.start === start);
  });

/**
 * Whether the order's own `pin` is for this work. One that names no step is for the first that is done in the plant.
 * @type {(plan: Plan | null, job: Order, step: string | null) => boolean}
 */
function ownPinIsFor(plan, job, step) {
  if (!job.pin || step === null) return Boolean(job.pin);
  const first = plan?.operations.get(job.id)?.find(({ machine }) => machine);
  return step === (job.pin.step ?? (first?.coat ? "1" : first?.step));
}

/** @type {(planning: Planning, work: Work) => Place | null} The pin that holds for it, wherever that is stored. */
export function pinOf(planning, { job: id, step }) {
  const job = storedJob(planning, id);
  if (!job) return null;
  const inRouting = routingOf(planning.problem, job).find((each) => each.id === step)?.pin;
  const own = ownPinIsFor(planning.plan, job, step) ? job.pin : inRouting;
  return job.step_pins?.find((pin) => pin.step === step) ?? own ?? null;
}

/** @type {(plan: Plan | null, job: string) => Work[]} What can be pinned of an order. */
export function workOf(plan, job) {
  const operations = plan?.operations.get(job)?.filter((op) => op.machine && !op.booking_point) ?? [];
  return [...new Set(operations.map(stepOf))].map((step) => ({ job, step }));
}

/**
 * The work with a pin that the plan lacks, and for which the service gives no run: the pin names only a machine, or it
 * cannot hold.
 * @type {(planning: Planning) => Work[]}
 */
export function pinnedWithNoRun(planning) {
  const { plan, zone, state } = planning;
  if (!plan || !planning.isStale) return [];
  /** @type {(pin: Place, op: Operation) => boolean} A start in closed time goes to the next shift. */
  function isPlanned({ machine, start }, op) {
    if (!op.pinned || op.machine !== machine) return false;
    const at = start == null ? Number.NEGATIVE_INFINITY : wallOfMoment(String(start), zone);
    const closed = plan?.chart.lanes.find((lane) => lane.machine === machine)?.closed ?? [];
    const isPutOff = at < wallOf(op.start) && closed.some((span) => wallOf(span.start) <= at && at < wallOf(span.end));
    return at < wallOf(plan?.solve.start ?? "") || at === wallOf(op.start) || isPutOff;
  }
  return [...plan.operations.keys()]
    .flatMap((job) => workOf(plan, job))
    .filter((work) => {
      const [pin, op] = [pinOf(planning, work), operationOf(plan, work)];
      if (!pin || !op || isPlanned(pin, op)) return false;
      return !state.pinnedRuns.some((run) => isSameWork(work, run)) && !objection(planning, work);
    });
}

/** @type {(planning: Planning, faults: Api["InputFault"][]) => Work[]} The work whose pins a refusal points at. */
export function pinsAtFault({ problem }, faults) {
  const found = faults.flatMap(({ pointer, detail }) => {
    const [, index, listed, routed] =
      pointer?.match(/\/jobs\/(\d+)\/(?:pin|step_pins\/(\d+)|steps\/(\d+)\/pin)(?:\/|$)/) ?? [];
    const job = problem?.jobs?.[Number(index)];
    if (!job || !detail.includes(job.id)) return [];
    const step = listed
      ? job.step_pins?.[Number(listed)]?.step
      : routed
        ? routingOf(problem, job)[Number(routed)]?.id
        : null;
    return step === undefined ? [] : [{ job: job.id, step }];
  });
  return found.filter((work, place) => found.findIndex((other) => isSameWork(work, other)) === place);
}

/** @type {(outlook: Api["Outlook"], work: Work) => boolean} */
const hasBegunIn = ({ jobs }, { job, step }) => Boolean(jobs.find(({ id }) => id === job)?.begun.includes(step));

/** @type {(planning: Planning, work: Work) => string} */
const staysText = ({ plan }, work) => `${capital(workName(plan, work))} has begun, so it stays where it is.`;

/** @type {(planning: Planning, work: Work) => string | null} Why it cannot be pinned anywhere, if that is so. */
export function objection(planning, work) {
  const [job, op] = [storedJob(planning, work.job), operationOf(planning.plan, work)];
  if (!job) return `${work.job} is no longer a stored order, so it cannot be pinned.`;
  if ((job.status ?? "open") !== "open")
    return `${work.job} is ${job.status?.replace("_", " ")}, so it is not planned.`;
  // Only the service knows what has begun. A plan that does not follow on from the outlook keeps just what is reported.
  const { outlook } = planning;
  const followsOutlook = outlook && "previous" in planning.replanning && planning.start >= wallOf(outlook.at);
  const hasBegun = followsOutlook ? hasBegunIn(outlook, work) : op?.reported && job.actuals;
  return hasBegun ? staysText(planning, work) : null;
}

/** @type {(planning: Planning, job: Order, pinnings: Pinning[]) => Patch} It leaves the order's other pins alone. */
function patchFor({ plan, problem }, job, pinnings) {
  /** @type {Patch} */
  const patch = {};
  let [listed, steps] = [job.step_pins ?? [], job.steps];
  for (const { step, place } of pinnings) {
    if (step === null) return { pin: place && { ...place, start: place.start ?? null } };
    if (ownPinIsFor(plan, job, step)) patch.pin = null;
    listed = listed.filter((pin) => pin.step !== step);
    if (place) listed.push({ step, machine: place.machine, start: place.start ?? null });
    else if (steps?.some((each) => each.id === step && each.pin)) {
      steps = steps.map((each) => (each.id === step ? { ...each, pin: null } : each));
      patch.steps = steps;
    } else if (listed.length === (job.step_pins?.length ?? 0) && !("pin" in patch) && isPinnedByProduct(step)) {
      throw new Refusal(`Product ${job.product} pins step ${step} for all its orders. Change that under Products.`);
    }
  }
  return { ...patch, step_pins: listed.length ? listed : null };

  /** @param {string} step */
  function isPinnedByProduct(step) {
    return routingOf(problem, job).some((each) => each.id === step && each.pin);
  }
}

/** @type {(job: Order, patch: Patch) => Patch} What takes a patch back. */
function undoing(job, patch) {
  const fields = {
    pin: job.pin && { ...job.pin, start: job.pin.start ?? null },
    step_pins: job.step_pins,
    steps: job.steps,
  };
  return Object.fromEntries(
    Object.entries(fields).flatMap(([name, was]) => (name in patch ? [[name, was ?? null]] : [])),
  );
}

/**
 * Throws unless the next plan would hold each pin, and would leave out no order for it.
 * @type {(planning: Planning, pinnings: Pinning[], patches: Record<string, Patch>) => Promise<void>}
 */
async function tryOut(planning, pinnings, patches) {
  // Another order's fault must not stand in the way, so such orders are left out, as they would be without the pin.
  const next = { ...planning.replanning, skip_unplannable: true };
  if (planning.plant && "previous" in next) {
    // More may have begun by the next plan's start than in the outlook on show.
    const then = await orRefusal(get(planning.plant.path("outlook"), { at: next.start }));
    const begun = then instanceof Refusal ? null : pinnings.find((one) => one.place && hasBegunIn(then, one));
    if (begun) throw new Refusal(staysText(planning, begun));
  }
  const { pins, unplanned } = await dryRun({ ...next, changes: { jobs: patches } });
  const anyway = unplanned.length ? (await dryRun(next)).unplanned.map(({ id }) => id) : [];
  const lost = unplanned.find(({ id }) => Object.hasOwn(patches, id) || !anyway.includes(id));
  if (lost) throw new Refusal(capital(plainWords(lost.detail)));
  const ignored = pinnings.find((one) => one.place?.start != null && !pins.some((pin) => isSameWork(one, pin)));
  if (ignored) throw new Refusal(staysText(planning, ignored));
}

/**
 * Stores all the pinnings or none. Returns what undoes them.
 * @type {(planning: Planning, pinnings: Pinning[]) => Promise<() => Promise<void>>}
 */
export async function setPins(planning, pinnings) {
  for (const { place, ...work } of pinnings) {
    const reason = place && objection(planning, work);
    if (reason) throw new Refusal(reason);
    if (place?.start && wallOfMoment(String(place.start), planning.zone) < planning.start) {
      throw new Refusal(`The next plan starts ${wallText(planning.start)}; choose a later time.`);
    }
  }
  const address = (/** @type {string} */ id) => planning.plant?.path("jobs", id) ?? "";
  const writes = await Promise.all(
    [...Map.groupBy(pinnings, ({ job }) => job)].map(async ([id, own]) => {
      const [job, headers] = await getForEditing(address(id));
      const patch = patchFor(planning, job, own);
      return { id, patch, headers, undo: undoing(job, patch) };
    }),
  );
  if (pinnings.some(({ place }) => place)) {
    await tryOut(planning, pinnings, Object.fromEntries(writes.map(({ id, patch }) => [id, patch])));
  }
  /** @type {typeof writes} */
  const stored = [];
  async function undo() {
    for (const write of stored) await request("PATCH", address(write.id), { json: write.undo, headers: write.headers });
    await planning.refresh();
  }
  try {
    for (const write of writes) {
      const answer = await request("PATCH", address(write.id), { json: write.patch, headers: write.headers });
      stored.push({ ...write, headers: ifUnchanged(answer) }); // an undo must not overwrite a later edit
    }
  } catch (error) {
    await undo();
    throw error;
  }
  await planning.refresh();
  return undo;
}

/**
 * A bar was dropped. An order with no steps, and a step in several runs, is pinned by its first run, which moves as far
 * as the bar did.
 * @type {(planning: Planning, bar: Bar, machine: string, start: number) => Pinning[]}
 */
export function pinsForDrop(planning, bar, machine, start) {
  return bar.work.map((work) => {
    const isItself = bar.pending || (work.step !== null && !runsIn(planning.plan, work));
    const first = isItself ? bar : (operationOf(planning.plan, work) ?? bar);
    const moved = wallOf(first.start) + start - wallOf(bar.start);
    return { ...work, place: { machine, start: momentOf(moved, planning.zone) } };
  });
}

/**
 * The work with all that is pinned into the same load: one of them alone would leave the load where it is.
 * @type {(planning: Planning, work: Work) => Work[]}
 */
export function pinnedTogether(planning, work) {
  const pin = pinOf(planning, work);
  const pending = planning.pendingPins.map((run) => ({ ...run, step: run.step ?? null }));
  const own = pending.find((run) => isSameWork(work, run));
  const load = own
    ? pending.filter(({ machine, start }) => machine === own.machine && start === own.start)
    : (planning.plan?.chart.bars.find((bar) => bar.work.some((each) => isSameWork(work, each)))?.work ?? []);
  const startOf = (/** @type {Place | null} */ place) => wallOfMoment(String(place?.start), planning.zone);
  const others = load.filter((other) => !isSameWork(work, other) && startOf(pinOf(planning, other)) === startOf(pin));
  return [work, ...others.map(({ job, step }) => ({ job, step }))];
}

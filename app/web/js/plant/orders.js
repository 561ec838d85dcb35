// @ts-check
// What the grid of orders has beyond any other: how far each is, when it ends and whether that is late, and filters.

/** @import {Plant, Schedule, Solve} from "../plan/reading.js" */
/** @import {Progress} from "./progress.js" */
/** @import {StoredRecord} from "./types.js" */

import { get, path } from "../api.js";
import { dueInstant, HOUR, isRehearsal, serverNow, when } from "../clock.js";
import { h, notice } from "../dom.js";
import { LACKS_MATERIAL, lacksMaterial, shortageText } from "../material/shortages.js";
import { causeText } from "../plan/outlook.js";
import { isRealPlan, readRecords, readSolves } from "../plan/reading.js";
import { href } from "../route.js";
import { duration } from "../words.js";
import { progressText } from "./progress.js";

export const ALWAYS_SHOWN = ["due", "priority", "status"];

/** @type {{key: string, schedule: Schedule} | undefined} The last that was read. An ended solve's never changes. */
let remembered;

/** @type {(solve: Solve, alternative?: number) => Promise<Schedule>} */
export async function scheduleOf(solve, alternative) {
  const key = JSON.stringify([solve.id, solve.status, solve.progress.best, alternative]);
  if (remembered?.key === key) return remembered.schedule;
  const schedule = await get(path("solves", solve.id, "schedule"), { alternative });
  remembered = { key, schedule };
  return schedule;
}

/**
 * The orders with the ledger, and the plan that the floor follows or, until one is published, the latest.
 * @param {Plant} plant
 */
export async function readOrders(plant) {
  const records = await readRecords(plant);
  const solve = records.published?.solve ?? (await readSolves(plant)).find(isRealPlan);
  return { ...records, solve, schedule: solve && (await scheduleOf(solve, records.published?.alternative)) };
}

/** @typedef {Awaited<ReturnType<typeof readOrders>>} Orders */

/**
 * Says where the ends come from, and whether they can still be trusted.
 * @type {(plant: Plant, orders: Orders) => HTMLElement | undefined}
 */
function source(plant, { published, outlook, outlookFault, solve, etag }) {
  if (!solve) return undefined;
  if (outlook) {
    const clock = isRehearsal(plant.body) ? " on the rehearsal's clock" : "";
    const words = `Ends are as expected at ${when(outlook.at)}${clock}, by published plan ${outlook.version}`;
    return h("p.muted", `${words} and the floor's reports.`);
  }
  const toPlan = h("a", { href: href({ plant: plant.id }) }, "Go to the plan");
  if (published) {
    return notice("warning", `Ends are as they were published, and may be out of date: ${outlookFault}`, toPlan);
  }
  if (solve.plant_etag === etag) return h("p.muted", "Ends are from the latest plan, which is not published.");
  return notice("warning", "The plant has changed since the latest plan, so its ends may be out of date.", toPlan);
}

/**
 * @param {Plant} plant
 * @param {Orders} orders
 */
export function orderExtras(plant, orders) {
  const { solve, schedule, outlook } = orders;
  const ledger = new Map(orders.ledger.map((progress) => [progress.id, progress]));
  const ends = new Map(schedule?.jobs.map(({ id, end }) => [id, end]));
  const unplanned = new Set(outlook?.unplanned);
  for (const id of unplanned) ends.delete(id);
  for (const { id, expected_end: end } of outlook?.jobs ?? []) ends.set(id, end);
  const expected = new Map(outlook?.jobs.map((job) => [job.id, job]));
  const lacking = (outlook?.left_out ?? schedule?.unplanned ?? []).filter(lacksMaterial);
  const shortages = new Map(lacking.map((job) => [job.id, shortageText(job)]));
  const runs = Map.groupBy(schedule?.operations ?? [], ({ job }) => job);
  const now = isRehearsal(plant.body) ? Date.parse(outlook?.at ?? solve?.start ?? "") : serverNow();

  /** @param {StoredRecord} job */
  const standing = ({ id, status = "open" }) =>
    status !== "cancelled" && ledger.get(id)?.state === "done" ? "done" : status;
  /** @param {string} wanted */
  const is = (wanted) => (/** @type {StoredRecord} */ job) => standing(job) === wanted;
  const isOpen = is("open");

  /**
   * When the floor finished it, or when it is expected to end.
   * @param {StoredRecord} job
   */
  const endOf = (job) => (isOpen(job) ? ends.get(job.id) : is("done")(job) ? ledger.get(job.id)?.end : null);

  /**
   * Against the due date as it is now. Negative if it is early, and NaN if there is nothing to compare.
   * @param {StoredRecord} job
   */
  const hoursLate = (job) =>
    job.due ? (Date.parse(endOf(job) ?? "") - dueInstant(job.due, plant.zone)) / HOUR : Number.NaN;

  /**
   * The outlook has no work left for it, though the floor has not finished it.
   * @param {StoredRecord} job
   */
  const hasNothingLeft = (job) =>
    isOpen(job) &&
    outlook !== null &&
    !unplanned.has(job.id) &&
    !(Date.parse(ends.get(job.id) ?? "") > Date.parse(outlook.at));

  /** @param {StoredRecord} job */
  const isPastDue = (job) =>
    ((isOpen(job) && !hasNothingLeft(job)) || is("on_hold")(job)) &&
    Boolean(job.due) &&
    dueInstant(job.due, plant.zone) < now;

  /** @param {StoredRecord} job */
  const isLate = (job) => hoursLate(job) > 0 || isPastDue(job);

  /** @param {StoredRecord} job */
  function lateText(job) {
    if (hoursLate(job) > 0) return `▲ ${duration(hoursLate(job))}`;
    return isPastDue(job) ? "▲ Past due" : hoursLate(job) <= 0 ? "On time" : "";
  }

  /** @param {StoredRecord} job */
  function endText(job) {
    const end = endOf(job);
    if (end) return when(end);
    return shortageOf(job) ? LACKS_MATERIAL : isOpen(job) && solve && !hasNothingLeft(job) ? "Not planned" : "";
  }

  /**
   * What it lacks by the outlook, which knows today's stock, or else by the plan.
   * @param {StoredRecord} job
   */
  const shortageOf = (job) => (isOpen(job) && shortages.get(job.id)) || "";

  /** @param {StoredRecord} job */
  function machines(job) {
    const reported = ledger.get(job.id)?.steps.filter(({ machine, state }) => machine && state !== "paused") ?? [];
    const isToCome = (/** @type {Schedule["operations"][number]} */ op) =>
      !reported.some(({ step }) => step === (op.step ?? op.coat ?? null));
    const named = (/** @type {{machine: string | null}[]} */ work) => work.flatMap(({ machine }) => machine ?? []);
    // They come from where its end does.
    const planned = outlook ? expected.get(job.id)?.machines : named((runs.get(job.id) ?? []).filter(isToCome));
    const workedOn = ledger.get(job.id)?.steps.flatMap((step) => step.machines) ?? [];
    return [...new Set([...workedOn, ...((isOpen(job) && planned) || [])])].join(", ");
  }

  /** @param {StoredRecord} job */
  function howFar(job) {
    const progress = ledger.get(job.id);
    if (!progress || is("cancelled")(job)) return progress ? "Cancelled" : "";
    if (is("on_hold")(job)) return progress.state === "waiting" ? "On hold" : `On hold. ${progressText(progress)}`;
    return progressText(progress, expected.get(job.id));
  }

  /** @param {StoredRecord} job */
  const why = (job) => shortageOf(job) || (isOpen(job) ? causeText(expected.get(job.id)) : "");

  const hasBegun = outlook !== null || orders.ledger.some(({ state }) => state !== "waiting");
  const columns = [
    { label: "Ends", text: endText, key: (/** @type {StoredRecord} */ job) => Date.parse(endOf(job) ?? "") || null },
    {
      label: "Late by",
      text: lateText,
      key: (/** @type {StoredRecord} */ job) =>
        lateText(job) ? Math.max(0, hoursLate(job) || 0) + +isLate(job) : null,
      isNumber: true,
      looks: (/** @type {StoredRecord} */ job) => (isLate(job) ? "late" : null),
    },
    ...(hasBegun ? [{ label: "Progress", text: howFar, key: howFar }] : []),
    { label: "Machines", text: machines, key: machines },
    ...(orders.problem.jobs?.some(why) ? [{ label: "Why", text: why, key: why, looks: () => "wrapped cause" }] : []),
  ];
  /** @type {Record<string, (job: StoredRecord) => boolean>} */
  const filters = {
    Open: isOpen,
    "Under way": (job) =>
      isOpen(job) && (ledger.get(job.id)?.state === "running" || expected.get(job.id)?.assumed === "begun"),
    Late: (job) => !is("done")(job) && isLate(job),
    Short: ({ id }) => Boolean(ledger.get(id)?.short_quantity),
    "Not planned": (job) => isOpen(job) && !endOf(job) && !hasNothingLeft(job),
    ...(orders.problem.materials?.length && { [LACKS_MATERIAL]: (job) => Boolean(shortageOf(job)) }),
    Pinned: ({ pin, step_pins: pins, steps }) =>
      Boolean(pin || pins?.length || steps?.some((/** @type {StoredRecord} */ step) => step.pin)),
    "On hold": is("on_hold"),
    Done: is("done"),
    Cancelled: is("cancelled"),
  };
  return { columns: solve || hasBegun ? columns : [], filters, source: source(plant, orders) };
}

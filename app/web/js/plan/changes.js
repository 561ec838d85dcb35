// How the stored plant differs from the copy that the plan on show was made from, whoever changed it.

import { get, path, Refusal, send } from "../api.js";

export const UNCHANGED = Object.freeze({ stale: false, pins: [] });

const sorted = (_, value) =>
  value?.constructor === Object
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;
const same = (a, b) => JSON.stringify(a, sorted) === JSON.stringify(b, sorted);

/** `pins` says where the jobs that were pinned since would run. */
export async function changesSince(desk) {
  const { plan, plant, problem } = desk;
  plan.problem ??= await get(path("solves", plan.solve.id, "problem"));
  const planned = ({ id, status = "open" }) => status === "open" && !plan.solve.extra_jobs.includes(id);
  const essence = (whole) => ({ ...whole, start: null, jobs: whole.jobs?.filter(planned) ?? [] });
  if (same(essence(problem), essence(plan.problem))) return UNCHANGED;

  const pinsThen = new Map(plan.problem.jobs?.map(({ id, pin }) => [id, pin]));
  const repinned = problem.jobs?.filter(({ id, pin }) => pin?.start && !same(pin, pinsThen.get(id))) ?? [];
  if (!repinned.length) return { stale: true, pins: [] };
  try {
    const { pins } = await dryRun({ plant: plant.id, ...desk.replanning });
    return { stale: true, pins: pins.filter(({ job }) => repinned.some(({ id }) => id === job)) };
  } catch (error) {
    if (error instanceof Refusal) return { stale: true, pins: [] }; // replanning will say what is wrong
    throw error;
  }
}

export const dryRun = (json) => send("POST", path("solves"), { json, query: { dry_run: true } });

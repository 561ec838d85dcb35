// How the stored plant differs from the copy that the plan on show was made from, whoever changed it.

import { get, path, Refusal, send } from "../api.js";

export const UNCHANGED = Object.freeze({ stale: false, pins: [] });

const same = (a, b) => a.machine === b?.machine && a.start === b.start;

/** `pins` says where the jobs that were pinned since would run. */
export async function changesSince(planning) {
  const { plan, plant, problem } = planning;
  if (plan.solve.plant_etag === planning.etag) return UNCHANGED;
  if (!problem.jobs?.some(({ pin }) => pin?.start)) return { stale: true, pins: [] };

  plan.problem ??= await get(path("solves", plan.solve.id, "problem"));
  const pinsThen = new Map(plan.problem.jobs?.map(({ id, pin }) => [id, pin]));
  const repinned = problem.jobs?.filter(({ id, pin }) => pin?.start && !same(pin, pinsThen.get(id))) ?? [];
  if (!repinned.length) return { stale: true, pins: [] };
  try {
    const { pins } = await dryRun({ plant: plant.id, ...planning.replanning });
    return { stale: true, pins: pins.filter(({ job }) => repinned.some(({ id }) => id === job)) };
  } catch (error) {
    if (error instanceof Refusal) return { stale: true, pins: [] }; // replanning will say what is wrong
    throw error;
  }
}

export const dryRun = (json) => send("POST", path("solves"), { json, query: { dry_run: true } });

// @ts-check

import { noun } from "../words.js";
import { kindsIn } from "./kinds.js";

const NO_LABELS_IN = ["meta", "changeovers", "actuals"];

/**
 * What a form for one of a plant's records needs to know of the others.
 * @type {(plant: import("../plan/reading.js").Plant, problem: Record<string, any>) => Required<Omit<import("./types.js").Context, "required">>}
 */
export const contextOf = ({ zone, kind }, problem) => ({
  zone,
  suggest: suggestions(problem, kind.collections),
  machines: kindsIn(problem),
});

/**
 * Values to offer for a field: the ids of a collection that it is named after, and those already in use.
 * @param {Record<string, any>} problem
 * @param {string[]} collections
 * @returns {(name: string) => string[]}
 */
function suggestions(problem, collections) {
  /** @type {Map<string, Set<string>>} */
  const used = new Map();
  /** @type {(name: string, value: unknown) => void} */
  function note(name, value) {
    if (typeof value === "string") used.set(name, (used.get(name) ?? new Set()).add(value));
    else if (Array.isArray(value)) for (const item of value) note(name, item);
    else if (value && !NO_LABELS_IN.includes(name)) for (const entry of Object.entries(value)) note(...entry);
  }
  for (const collection of collections) note(collection, problem[collection]);
  /** @param {string} name */
  const inUse = (name) => [...(used.get(name) ?? [])];

  /** @type {(name: string) => string[]} */
  function suggest(name) {
    if (name === "id" || name === "key") return [];
    if (name === "machine_or_group") return [...inUse("group"), ...suggest("machine")];
    if (name === "material") return inUse(name); // a label for changeovers, which draws no stock
    if (name === "mounted") return suggest("family");
    if (name === "machines") return suggest("machine_or_group");
    const last = name.split("_").at(-1);
    const named = collections.find((collection) => last === collection || last === noun(collection));
    const ids = (problem[named ?? ""] ?? []).map((/** @type {{id: string}} */ record) => record.id);
    return [...new Set([...ids, ...inUse(name), ...(name === "family" ? inUse("mounted") : [])])];
  }
  return suggest;
}

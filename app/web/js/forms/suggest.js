import { noun } from "../words.js";

const MOST = 300;

/** Values to offer for a field: the ids of a collection that it is named after, or else those already in use. */
export function suggestions(problem, collections) {
  const records = collections.flatMap((collection) => problem[collection] ?? []);
  return (name) => {
    if (name === "id") return [];
    const last = name.split("_").at(-1);
    const named = collections.find((collection) => last === collection || last === noun(collection));
    const values = named ? (problem[named] ?? []).map(({ id }) => id) : records.flatMap((record) => used(record[name]));
    return [...new Set(values)].slice(0, MOST);
  };
}

function used(value) {
  if (value?.constructor === Object) return Object.keys(value);
  return [value].flat().filter((item) => typeof item === "string");
}

// @ts-check
// What an import would change: the records that are new, gone or finished, and each value as it was and becomes.

import { h, scrolling, table } from "../../dom.js";
import { count, exact, listing, noun, title } from "../../words.js";
import { valueText } from "../cells.js";

/**
 * @typedef {Api["Written"] | Api["WorkbookWritten"]} Answer
 * @typedef {{name: string, type?: string, fallback?: unknown, fields?: Field[], item?: Field}} Field
 * @typedef {{label: string, was: string, becomes: string}} Difference
 */

const MOST_NAMED = 30;
const MOST_MOVED = 200;
const NONE = "none";
const CALENDARS = ["shifts", "downtime", "overtime"];

/**
 * @param {Answer} answer
 * @param {string | undefined} collection of an upload that is no workbook
 * @returns {[string, Required<Api["Changes"]>][]}
 */
function byCollection(answer, collection) {
  const written = "collections" in answer ? answer.collections : { [String(collection)]: answer };
  return Object.entries(written).map(([name, { changes }]) => [name, /** @type {any} */ (changes)]);
}

/** @param {Answer} answer */
const plantChanges = (answer) => ("plant_changes" in answer ? answer.plant_changes : []);

/**
 * A sentence for each collection that changes. It is empty if nothing does.
 * @param {Answer} answer
 * @param {string} [collection]
 */
export function outcome(answer, collection) {
  const lines = byCollection(answer, collection).flatMap(([name, changes]) => {
    const counts = { new: changes.new, changed: changes.changed, removed: changes.gone };
    const parts = Object.entries(counts).flatMap(([what, ids]) => (ids.length ? `${exact(ids.length)} ${what}` : []));
    return parts.length ? `${title(name)}: ${parts.join(", ")}.` : [];
  });
  const settings = plantChanges(answer).map(({ field }) => fieldTitle(field).toLowerCase());
  return [...lines, ...(settings.length ? [`The plant's own: ${listing(settings)}.`] : [])].join(" ");
}

/**
 * Whether something that is stored would go. A workbook replaces whatever it changes.
 * @param {Answer} answer
 */
export function losesSomething(answer) {
  if (!("collections" in answer)) return answer.removed > 0;
  const replaced = byCollection(answer, undefined).some(([, { gone, changed }]) => gone.length + changed.length > 0);
  return replaced || answer.plant_changes.length > 0;
}

/**
 * @param {Answer} answer
 * @param {string | undefined} collection
 * @param {Record<string, Field[]>} allFields
 * @param {string} zone
 */
export function changeList(answer, collection, allFields, zone) {
  const parts = byCollection(answer, collection);
  const entries = parts.flatMap(([name, changes]) =>
    Object.entries({ New: changes.new, Removed: changes.gone, Finished: changes.finished })
      .filter(([, ids]) => ids.length)
      .map(([what, ids]) => [
        h("dt", `${what}${collection ? "" : ` ${title(name).toLowerCase()}`} (${ids.length})`),
        h("dd", listing(ids, MOST_NAMED)),
      ]),
  );
  /** @type {(name: string, moved: Api["ChangedField"][], owner: (id: string) => string) => unknown[][]} */
  const lines = (name, moved, owner) =>
    moved.flatMap(({ id, field, before, after }) =>
      differences(fieldNamed(allFields[name], field), fieldTitle(field), before, after, zone).map(
        ({ label, was, becomes }) => [owner(id), label, was, becomes],
      ),
    );
  const rows = [
    ...lines("plant", plantChanges(answer), () => "Whole plant"),
    ...parts.flatMap(([name, { moved }]) =>
      lines(name, moved, (id) => (collection ? id : `${title(noun(name))} ${id}`)),
    ),
  ];
  const shown = rows.slice(0, MOST_MOVED).map(([owner, ...rest]) => [h("td.id", owner), ...rest]);
  const moved = rows.length > 0 && [
    h("h3", `${count(rows.length, "value")} changed${rows.length > MOST_MOVED ? `: the first ${MOST_MOVED}` : ""}`),
    h("div.changes", scrolling("Changed values", table(["Of", "Field", "Was", "Becomes"], shown))),
  ];
  return [entries.length > 0 && h("dl", entries), moved];
}

/** @param {string} name */
const fieldTitle = (name) => (name === "mappings" ? "How sheets are read" : title(name));

/** @type {(fields: Field[] | undefined, name: string) => Field} */
const fieldNamed = (fields, name) => fields?.find((field) => field.name === name) ?? { name };

/** @type {(value: unknown) => boolean} */
const isRecord = (value) => value == null || (typeof value === "object" && !Array.isArray(value));

/**
 * Down to the rate, the step or the stop that differs, since a whole routing does not fit in a cell.
 * @param {Field} field
 * @param {string} label
 * @param {any} before
 * @param {any} after
 * @param {string} zone
 * @returns {Difference[]}
 */
function differences(field, label, before, after, zone) {
  /** @type {(value: unknown, as?: Field) => string} */
  const text = (value, as = field) => valueText(as, value, zone) || NONE;
  if (field.name === "mappings") return [{ label, was: "As last imported", becomes: "As in the workbook" }];
  if (CALENDARS.includes(field.name)) {
    const [was, becomes] = [before, after].map((entries) => [entries ?? []].flat().map((one) => text(one, field.item)));
    return [
      ...was.filter((entry) => !becomes.includes(entry)).map((entry) => ({ label, was: entry, becomes: "removed" })),
      ...becomes.filter((entry) => !was.includes(entry)).map((entry) => ({ label, was: NONE, becomes: entry })),
    ];
  }
  const item = field.item;
  if (item && field.name === "receipts") {
    /** @type {Map<string, object>[]} */
    const [was, becomes] = [before, after].map(
      (/** @type {{id: string}[] | null} */ all) => new Map(all?.map(({ id, ...rest }) => [id, rest])),
    );
    const ids = [...new Set([...was.keys(), ...becomes.keys()])];
    return ids.flatMap((id) => differences(item, `Receipt ${id}`, was.get(id), becomes.get(id), zone));
  }
  if (item?.fields && before && after && hasSameItems(before, after)) {
    return [...before.keys()].flatMap((at) => {
      const name = `${title(noun(field.name))} ${before[at].id ?? at + 1}`;
      return differences(item, name, before[at], after[at], zone);
    });
  }
  if (isRecord(before) && isRecord(after) && (field.type !== "object" || (before && after))) {
    return Object.keys({ ...before, ...after }).flatMap((key) => {
      const isNumber = [before?.[key], after?.[key]].every((value) => typeof (value ?? 0) === "number");
      const part = field.fields ? fieldNamed(field.fields, key) : { name: "", type: isNumber ? "number" : "" };
      return differences(part, `${label} › ${field.fields ? title(key) : key}`, before?.[key], after?.[key], zone);
    });
  }
  const usual = field.type === "choice" || field.type === "number" ? field.fallback : undefined;
  const [was, becomes] = [text(before ?? usual), text(after ?? usual)];
  return was === becomes ? [] : [{ label, was, becomes }];
}

/** @type {(before: {id?: string}[], after: {id?: string}[]) => boolean} */
const hasSameItems = (before, after) =>
  before.length === after.length && before.every(({ id }, at) => id === after[at].id);

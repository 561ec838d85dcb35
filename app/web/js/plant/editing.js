// @ts-check
// One record in a form, and what can be done to an order wherever it is selected.

/** @import {Field} from "../forms/types.js" */
/** @import {Plant} from "../plan/reading.js" */
/** @import {StoredRecord} from "./types.js" */

import { get, getForEditing, ifUnchanged, request } from "../api.js";
import { confirmed, openDialog } from "../dialog.js";
import { button, link, toast } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { fieldsOf } from "../forms/schema.js";
import { contextOf } from "../forms/suggest.js";
import { listing, noun, title } from "../words.js";
import { saveEdited } from "./saving.js";

/**
 * Changes the record with that `id`, or adds one that begins as `draft`. Returns whether anything was stored.
 * @param {Plant} plant
 * @param {string} collection
 * @param {{id?: string, draft?: object}} which
 */
export async function editRecord(plant, collection, { id, draft = {} } = {}) {
  const [[record, headers], problem, allFields] = await Promise.all([
    id ? getForEditing(plant.path(collection, id)) : [draft, { "If-None-Match": "*" }],
    get(plant.path("problem")),
    fieldsOf(plant.kind),
  ]);
  const context = contextOf(plant, problem);
  /** @type {Field[]} */
  const fields = allFields[collection].filter((/** @type {Field} */ { name }) => !id || name !== "id");
  const form = recordForm(fields, record, context);
  // With the floor's `actuals` sent back, the service can tell what is only repeated from the reports.
  const notShown = Object.entries(record).filter(([key]) => !fields.some((field) => field.name === key));
  const name = noun(collection);
  let removed = false;

  async function submit() {
    const json = { ...Object.fromEntries(notShown), ...form.read() };
    const address = plant.path(collection, json.id ?? "");
    await (id ? saveEdited(address, json, record, headers) : request("PUT", address, { json, headers })).catch(
      (error) => {
        if (error.status === 412) {
          error.message = id
            ? `Someone else has changed ${id} since you opened it. Open it again to see their change.`
            : `The id ${json.id} is taken; choose another.`;
        }
        throw error;
      },
    );
    toast(`Saved ${name} ${json.id}.`);
  }

  async function remove() {
    const send = () => request("DELETE", plant.path(collection, record.id), { headers });
    removed = await confirmed(`Delete ${name} ${id}?`, "This cannot be undone.", "Delete", send);
    if (removed) dialog.close();
  }

  const dialog = openDialog({
    title: id ? `${title(name)} ${id}` : `New ${name}`,
    body: form.element,
    size: "wide",
    submit,
    onRefusal: form.mark,
    extra: id && button("Delete", remove, { class: "risky" }),
  });
  return Boolean((await dialog.closed) || removed);
}

/** Each button changes only the orders that have a status it starts `from`. Only Reopen opens a closed order. */
const STATUS_CHANGES = [
  { label: "Hold", from: ["open"], to: "on_hold", told: "on hold" },
  { label: "Release", from: ["on_hold"], to: "open", told: "open again" },
  { label: "Done", from: ["open", "on_hold"], to: "done", told: "done" },
  { label: "Reopen", from: ["done", "cancelled"], to: "open", told: "open again" },
];

/** @type {(change: typeof STATUS_CHANGES[0], job: StoredRecord) => boolean} */
const appliesTo = ({ from }, job) => from.includes(job.status ?? "open") && !job.actuals?.end;

/**
 * Edit, Hold and Done for some stored orders. Each calls `onChanged` once it has been stored.
 * @param {Plant} plant
 * @param {StoredRecord[]} jobs
 * @param {() => unknown} onChanged
 */
export function orderButtons(plant, jobs, onChanged) {
  /** @type {(id: string, status: string | null, headers: Record<string, string>) => Promise<Response>} */
  const setStatus = (id, status, headers) => request("PATCH", plant.path("jobs", id), { json: { status }, headers });

  /** @param {typeof STATUS_CHANGES[0]} change */
  async function make(change) {
    /** @type {Map<string, () => Promise<unknown>>} How to undo it, for each order that was changed. */
    const changed = new Map();
    try {
      for (const { id } of jobs) {
        const [job, headers] = await getForEditing(plant.path("jobs", id)); // it may have closed since it was shown
        if (!appliesTo(change, job)) continue;
        const stored = await setStatus(id, change.to, headers);
        changed.set(id, () => setStatus(id, job.status ?? null, ifUnchanged(stored)));
      }
    } finally {
      await onChanged();
    }
    async function undo() {
      try {
        for (const restore of changed.values()) await restore();
        toast("Undone.");
      } finally {
        await onChanged();
      }
    }
    const others = jobs.map(({ id }) => id).filter((id) => !changed.has(id));
    toast([
      changed.size > 0 && `${listing([...changed.keys()])}: ${change.told}. `,
      others.length > 0 && `Left as before, since ${change.label} does not apply: ${listing(others)}. `,
      changed.size > 0 && link("Undo", undo),
    ]);
  }
  const edit = async () => (await editRecord(plant, "jobs", { id: jobs[0].id })) && onChanged();
  const offered = STATUS_CHANGES.filter((change) => jobs.some((job) => appliesTo(change, job)));
  return [
    jobs.length === 1 && button("Edit", edit),
    ...offered.map((change) => button(change.label, () => make(change))),
  ];
}

// One record in a form, and what can be done to an order wherever it is selected.

import { get, getForEditing, request } from "../api.js";
import { confirmed, openDialog } from "../dialog.js";
import { button, link, toast } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { fieldsOf } from "../forms/schema.js";
import { suggestions } from "../forms/suggest.js";
import { listing, noun, title } from "../words.js";

/** Changes the record with that `id`, or adds one that begins as `draft`. Returns whether anything was stored. */
export async function editRecord(plant, collection, { id, draft = {} } = {}) {
  const [[record, headers], problem, allFields] = await Promise.all([
    id ? getForEditing(plant.path(collection, id)) : [draft, { "If-None-Match": "*" }],
    get(plant.path("problem")),
    fieldsOf(plant.kind),
  ]);
  const context = { zone: plant.zone, suggest: suggestions(problem, plant.kind.collections) };
  const form = recordForm(
    allFields[collection].filter(({ name }) => !id || name !== "id"),
    record,
    context,
  );
  const name = noun(collection);
  let removed = false;

  async function submit() {
    const json = { id, ...form.read() };
    await request("PUT", plant.path(collection, json.id ?? ""), { json, headers }).catch((error) => {
      if (error.status === 412) {
        error.message = id
          ? `Someone else has changed ${id} since you opened it. Open it again to see their change.`
          : `The id ${json.id} is taken; choose another.`;
      }
      throw error;
    });
    toast(`Saved ${name} ${json.id}.`);
  }

  async function remove() {
    const send = () => request("DELETE", plant.path(collection, id), { headers });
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

/** Edit, Hold and Done for some stored orders. Each calls `onChanged` once it has been stored. */
export function orderButtons(plant, jobs, onChanged) {
  async function store(statusOf) {
    try {
      for (const job of jobs) await request("PATCH", plant.path("jobs", job.id), { json: { status: statusOf(job) } });
    } finally {
      await onChanged();
    }
  }
  const change = (label, status, told) =>
    button(label, async () => {
      await store(() => status);
      const undo = link("Undo", () => store((job) => job.status ?? null).then(() => toast("Undone.")));
      toast([`${listing(jobs.map(({ id }) => id))}: ${told}. `, undo]);
    });
  const edit = async () => (await editRecord(plant, "jobs", { id: jobs[0].id })) && onChanged();
  const allAre = (...statuses) => jobs.every(({ status }) => statuses.includes(status));
  const isReported = jobs.some(({ actuals }) => actuals?.end); // only taking its report back reopens it
  return [
    jobs.length === 1 && button("Edit", edit),
    allAre("on_hold")
      ? change("Release", "open", "open again")
      : !allAre("done") && change("Hold", "on_hold", "on hold"),
    allAre("done", "cancelled")
      ? !isReported && change("Reopen", "open", "open again")
      : change("Done", "done", "done"),
  ];
}

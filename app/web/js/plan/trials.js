// Plans that were only tried: making one, storing or dropping it, and setting the named ones side by side.

import { get, path, Refusal } from "../api.js";
import { when } from "../clock.js";
import { openDialog } from "../dialog.js";
import { button, fill, h, labelled, link, notice, scrolling, select, table, toast } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { fieldsOf } from "../forms/schema.js";
import { contextOf } from "../forms/suggest.js";
import { duration, figureChange, figureName, figureText, isScalar, listing, noun, title } from "../words.js";
import { comparison, endChange, isMakespan } from "./compare.js";
import { startedLongAgo } from "./next.js";
import { isTrial } from "./reading.js";

const MOST_SIDE_BY_SIDE = 8;

const isObject = (value) => value?.constructor === Object;

/** The JSON merge patch that makes one value of another, or undefined if they are the same. */
function patchFor(before, after) {
  if (!isObject(before) || !isObject(after))
    return JSON.stringify(before) === JSON.stringify(after) ? undefined : (after ?? null);
  const parts = Object.keys({ ...before, ...after }).map((name) => [name, patchFor(before[name], after[name])]);
  const changed = parts.filter(([, part]) => part !== undefined);
  return changed.length ? Object.fromEntries(changed) : undefined;
}

/** The planner edits any of the plant's records in their usual forms, and what differs is tried. */
export async function tryChange(planning) {
  const { plant, problem } = planning;
  const fields = await fieldsOf(plant.kind);
  const context = contextOf(plant, problem);
  const parts = [
    { name: "The plant's settings and calendar", collection: "plant", record: problem },
    ...plant.kind.collections.flatMap((collection) =>
      (problem[collection] ?? []).map((record) => ({
        name: `${title(noun(collection))} ${record.id}`,
        collection,
        record,
      })),
    ),
  ];
  const [name, holder] = [h("input", { required: true, maxlength: 200, placeholder: "Saturday on E2" }), h("div")];
  const what = select(
    parts.map((part) => [part.name, part.name]),
    null,
    { onchange: edit },
  );
  function edit() {
    const part = parts[what.selectedIndex];
    part.form ??= recordForm(
      fields[part.collection].filter((field) => field.name !== "id"),
      part.record,
      context,
    );
    part.untouched ??= part.form.read();
    fill(holder, part.form.element);
  }
  edit();

  async function submit() {
    await planning.refresh();
    const changes = {};
    for (const { name: label, collection, record, form, untouched } of parts) {
      const patch = form && patchFor(untouched, form.read());
      if (!patch) continue;
      // A list is replaced whole, so an entry that was added since the form opened would be lost with Apply.
      const now =
        collection === "plant" ? planning.problem : planning.problem[collection]?.find(({ id }) => id === record.id);
      const overtaken = Object.keys(patch).find((field) => patchFor(record[field], now?.[field]) !== undefined);
      if (overtaken) {
        throw new Refusal(
          `${label}: ${title(overtaken)} has changed since you opened this. Cancel, and open it again.`,
        );
      }
      changes[collection] = collection === "plant" ? patch : { ...changes[collection], [record.id]: patch };
    }
    if (!Object.keys(changes).length) throw new Refusal("Nothing is changed yet. Edit a field below first.");
    await planning.submit({ name: name.value.trim(), changes });
  }
  const about = h("p.muted", "Change one record, or several in turn. Nothing is stored until you apply the plan.");
  const body = [about, h("div.fields", labelled("Name of this plan", name), labelled("What to change", what)), holder];
  openDialog({
    title: "Try a change",
    body,
    size: "wide",
    action: "Try it",
    submit,
    onRefusal: (error) => parts[what.selectedIndex].form.mark(error),
  });
}

/** Why the dates of the trial on show may no longer hold, if that is so. */
export function trialDoubt({ plan, isStale, published, now }) {
  if (!isTrial(plan?.solve)) return null;
  if (isStale) return "The plant has changed since this was tried";
  const { previous } = plan.solve;
  if (previous && previous !== published?.solve.id) return "This follows on from a plan that is not the published one";
  return startedLongAgo(plan.solve, now) ? `This was tried from ${when(plan.solve.start)}` : null;
}

export function trialNotice(planning) {
  const [{ solve, rows, schedule }, base] = [planning.plan, planning.trialBase];
  const outcome = ({ id, end, late_hours }) =>
    `${id} would end ${when(end)}, ${late_hours ? `${duration(late_hours)} late` : "on time"}. `;
  const [price, { name }] = [h("span.price"), schedule.objective];
  if (base) {
    comparison(planning, base.id).then(({ newly_late, rescued, objective, end_before, end_after }) => {
      const others = newly_late.length ? `Newly late: ${listing(newly_late)}.` : "No other order becomes late.";
      const saved = rescued.length > 0 && ` Now on time: ${listing(rescued)}.`;
      const mixed =
        base.plant_etag !== solve.plant_etag && " This includes the plant's other changes since the last plan.";
      const figure = isMakespan(name)
        ? ` Finishes: ${endChange(end_before, end_after)}.`
        : objective && ` ${figureName(name)}: ${figureChange(name, objective.change)}.`;
      fill(price, others, saved, figure, mixed);
    });
  }
  const orders = solve.extra_jobs.filter((id) => rows.has(id)).map((id) => outcome(rows.get(id)));
  const apply = () => planning.apply(solve.id).then(() => toast("It is stored in the plant."));
  const doubt = trialDoubt(planning);
  const stale = doubt && h("div", `${doubt}, so its dates may no longer hold.`);
  return notice(
    doubt ? "warning" : "info",
    [h("strong", "Trial: ", solve.changes && `${solve.name ?? "changes that are not stored"}. `, orders), price, stale],
    button(solve.changes ? "Apply" : "Accept the order", apply),
    button("Discard", () => planning.leaveTrial()),
  );
}

/** The plant's own latest plan, and then the named ones. */
export async function openSideBySide(planning) {
  const done = planning.state.solves.filter((solve) => solve.has_schedule);
  const current = done.find((solve) => !isTrial(solve));
  const solves = [...new Set([current, ...done.filter((solve) => solve.name)])]
    .filter(Boolean)
    .slice(0, MOST_SIDE_BY_SIDE);
  const schedules = await Promise.all(
    solves.map(({ id }) => get(path("solves", id, "schedule"), { alternative: planning.pointOf(id) })),
  );
  const figures = schedules.map(({ objective, kpis }) => ({ [objective.name]: objective.value, ...kpis }));
  const names = [...new Set(figures.flatMap((own) => Object.keys(own).filter((name) => isScalar(own[name]))))];
  const latest = (a, b) => (Date.parse(b) > Date.parse(a) ? b : a);
  const ends = schedules.map(({ start, jobs }) => jobs.map(({ end }) => end).reduce(latest, jobs[0]?.end ?? start));
  const endCell = (end) => h("td.number", when(end), end !== ends[0] && h("div", h("small", endChange(ends[0], end))));
  function cell(name, own, index) {
    const change = index > 0 && own[name] - figures[0][name];
    return h(
      "td.number",
      own[name] != null && figureText(name, own[name]),
      Math.abs(change) > 0.005 && h("div", h("small", figureChange(name, change))),
    );
  }
  function heading(solve) {
    const show = () => {
      dialog.close();
      return planning.show(solve);
    };
    const isStale = solve.plant_etag !== planning.state.records.etag;
    const name = link(solve === current ? "Current plan" : solve.name, show);
    return h("th.number.wrap", name, isStale && h("div", h("small", "Before the plant changed")));
  }
  const rows = names
    .filter((name) => !isMakespan(name))
    .map((name) => [h("td.id", figureName(name)), ...figures.map((own, index) => cell(name, own, index))]);
  rows.push([h("td.id", "Finishes"), ...ends.map(endCell)]);
  const hint = solves.length < 2 && h("p.muted", "Each change that you try under a name gets a column here.");
  const body = [scrolling("Figures of each plan", table(["Figure", ...solves.map(heading)], rows)), hint];
  const dialog = openDialog({ title: "Plans side by side", body, size: solves.length > 4 ? "full" : "wide" });
  const { etag } = planning.state.records;
  planning.warnIn(dialog, () => planning.state.records.etag !== etag && "The plant has changed since these were made.");
}

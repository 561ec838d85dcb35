// @ts-check
// The published plan and its outlook, which says whether to replan. And publishing.

import { getForEditing, request } from "../api.js";
import { when } from "../clock.js";
import { openDialog } from "../dialog.js";
import { fill, h, labelled, link, notice, toast } from "../dom.js";
import { plainWords } from "../messages.js";
import { capital, count, duration, listing } from "../words.js";
import { outOfDate } from "./notices.js";

/** @import { Planning } from "./planning.js" */

const SERVICE_TIME = /\b[A-Z][a-z]{2} (\d{4}-\d\d-\d\d) (\d\d:\d\d)/g;
const SLIP_HOURS = 0.25; // less is not worth a planner's attention

/** @param {Api["ExpectedJob"]} job */
const isBehind = ({ slip_hours: slip }) => (slip ?? 0) >= SLIP_HOURS;

/** @param {Api["ExpectedJob"]} job */
const isLaterThanPlanned = ({ late_hours: late, planned_late_hours: planned }) =>
  planned ? late >= planned + SLIP_HOURS : late > 0;

/**
 * Why an order slips, if that comes from people or material.
 * @param {Api["ExpectedJob"] | undefined} job
 */
export const causeText = (job) =>
  capital(plainWords(job?.cause ?? "").replace(SERVICE_TIME, (_, day, time) => when(`${day}T${time}:00`)));

/**
 * A simulation never proves an order safe or lost, so the page says neither 100% nor 0%.
 * @param {number | null | undefined} chance
 */
export function chanceText(chance) {
  if (chance == null) return "";
  return chance > 0.99 ? "over 99%" : chance < 0.01 ? "under 1%" : `${Math.round(100 * chance)}%`;
}

/**
 * The open orders that are behind the published plan, or further past their due date than it has them. The worst first.
 * @param {Api["Outlook"] | null} outlook
 */
export function worseThanPlanned(outlook) {
  const jobs = outlook?.jobs.filter((job) => !job.done && (isBehind(job) || isLaterThanPlanned(job))) ?? [];
  return jobs.sort((a, b) => b.late_hours - a.late_hours || (b.slip_hours ?? 0) - (a.slip_hours ?? 0));
}

/**
 * Both sides of the comparison are of the same orders: those that are still open.
 * @param {Api["Outlook"]} outlook
 */
export function outlookText({ jobs }) {
  const open = jobs.filter(({ done }) => !done);
  const [behind, late] = [open.filter(isBehind), open.filter((job) => job.late_hours > 0)];
  const worst = Math.max(...behind.map((job) => job.slip_hours ?? 0));
  const noticeably = `behind by ${duration(SLIP_HOURS)} or more`;
  const slips = behind.length
    ? `${count(behind.length, "order")} ${noticeably}, at worst ${duration(worst)}`
    : `no order is ${noticeably}`;
  if (!late.length) return `${slips}. None ends late.`;
  const hours = late.reduce((sum, job) => sum + job.late_hours, 0);
  const planned = open.reduce((sum, job) => sum + (job.planned_late_hours ?? 0), 0);
  const newly = late.filter((job) => !job.planned_late_hours).map(({ id }) => id);
  const lateness = `Late: ${count(late.length, "open order")}, by ${duration(hours)} in all`;
  const against = newly.length ? `. Newly late: ${listing(newly, 3)}` : ` (planned: ${duration(planned)})`;
  return `${slips}. ${lateness}${against}.`;
}

/** @param {Planning} planning */
export function outlookStrip(planning) {
  const element = h("section.outlook", { "aria-label": "Outlook" });
  const fault = () => planning.state.records?.outlookFault;
  planning.derive(
    () => [planning.published, planning.outlook, planning.showsPublished, fault()],
    () => {
      const { published, outlook, showsPublished } = planning;
      element.hidden = !published;
      if (!published) return;
      const show = () => planning.show(published.solve, published.alternative);
      const name = showsPublished
        ? h("strong", `Published, version ${published.version}. `)
        : [
            h("strong", "This plan is not published. "),
            "The floor follows ",
            link(`version ${published.version}`, show),
            ". ",
          ];
      const needsAttention = !outlook || worseThanPlanned(outlook).length > 0 || outlook.unplanned.length > 0;
      const isAllWell = showsPublished && outlook?.jobs.every((job) => job.done || !job.late_hours);
      const words = outlook ? summary(outlook) : `It has no outlook: ${fault()}`;
      fill(element, notice(needsAttention ? "warning" : isAllWell ? "good" : "info", [name, words]));
    },
  );
  return element;
}

/** @param {Api["Outlook"]} outlook */
function summary(outlook) {
  const { at, unplanned } = outlook;
  const lacks = unplanned.length ? ` It lacks ${listing(unplanned, 3)}.` : "";
  return `Its outlook at ${when(at)}: ${outlookText(outlook)}${lacks}`;
}

/** @param {Planning} planning */
export async function publish(planning) {
  await planning.refresh();
  const { plant, plan, published } = planning;
  if (!plant || !plan) return;
  const [current, headers] = published ? await getForEditing(plant.path("plan")) : [null, { "If-None-Match": "*" }];
  const note = h("input", { maxlength: 200, autocomplete: "off" });
  const body = [
    h(
      "p",
      current
        ? `The floor will follow this plan instead of version ${current.version}.`
        : "The floor will follow this plan.",
    ),
    labelled("Note", note),
  ];
  const submit = async () => {
    const json = {
      solve: plan.solve.id,
      alternative: plan.schedule.alternative ?? undefined,
      note: note.value.trim() || undefined,
    };
    await request("PUT", plant.path("plan"), { json, headers }).catch((error) => {
      if (error.status === 412) error.message = "Someone else has just published a plan. Look at theirs first.";
      throw error;
    });
    planning.choose({ start: null }); // from here on, a replan starts when it is made
    await planning.refresh();
    toast(`Published as version ${planning.published?.version}.`);
  };
  planning.warnIn(openDialog({ title: "Publish this plan", body, submit, action: "Publish" }), () =>
    outOfDate(planning),
  );
}

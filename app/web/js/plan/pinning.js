// @ts-check
// The ways in which a planner pins and unpins: dropping a bar, the form beside the chart, and its buttons.

import { get, Refusal } from "../api.js";
import { momentOf, momentText, spanText, wallOf, when } from "../clock.js";
import { refusal } from "../dialog.js";
import { button, dismissErrors, fill, h, labelled, link, select, toast } from "../dom.js";
import { INPUTS } from "../forms/inputs.js";
import { capital, count, listing } from "../words.js";
import {
  isSameWork,
  objection,
  operationOf,
  pinnedTogether,
  pinOf,
  pinsForDrop,
  runsIn,
  setPins,
  workName,
  workOf,
} from "./pins.js";

/**
 * @import { Planning } from "./planning.js"
 * @import { Bar, Work } from "./reading.js"
 */

/** @type {(planning: Planning, work: Work[]) => string} */
export const workNames = ({ plan }, work) =>
  listing(
    work.map((each) => workName(plan, each)),
    3,
  );

/** @param {() => Promise<void>} undo */
const undoLink = (undo) => link("Undo", () => undo().then(() => toast("Undone.")));

/** @type {(planning: Planning, bar: Bar, machine: string, start: number) => Promise<void>} */
export async function drop(planning, bar, machine, start) {
  try {
    const undo = await setPins(planning, pinsForDrop(planning, bar, machine, start));
    const placed = planning.state.pinnedRuns.find((run) => isSameWork(bar.work[0], run));
    const several = bar.work.length === 1 && runsIn(planning.plan, bar.work[0]);
    const time = placed && (several ? `with all its ${several}, from ${when(placed.start)}` : spanText(placed));
    const where = [machine, time].filter(Boolean).join(", ");
    toast([`Pinned ${workNames(planning, bar.work)} to ${where}. `, undoLink(undo)]);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const why = error.errors?.map(({ detail }) => detail).slice(0, 3) ?? [error.message];
    toast([h("strong", `${bar.label} cannot go there. `), why.map(capital).join(". ")], "error");
  }
}

/** @type {(planning: Planning, label: string, work: Work[], onUnpinned?: () => void) => HTMLElement} */
export function unpinButton(planning, label, work, onUnpinned) {
  return button(label, async () => {
    const undo = await setPins(
      planning,
      work.map((each) => ({ ...each, place: null })),
    );
    onUnpinned?.();
    toast([`Unpinned ${workNames(planning, work)}. `, undoLink(undo)]);
  });
}

/** @type {(planning: Planning, work: Work) => HTMLElement | null} */
function pinLine(planning, work) {
  const pin = pinOf(planning, work);
  if (!pin) return null;
  const load = pinnedTogether(planning, work);
  const from = pin.start == null ? "" : `, from ${momentText(String(pin.start), planning.zone)}`;
  const buttons =
    load.length > 1
      ? [
          unpinButton(planning, `Unpin the load of ${count(load.length, "order")}`, load),
          unpinButton(planning, "Unpin only this order", [work]),
        ]
      : unpinButton(planning, "Unpin", [work]);
  const name = capital(workName(planning.plan, work));
  return h("div.place.pinned", h("div", `${name} is pinned to ${pin.machine}${from}.`), h("div.row", buttons));
}

/** @type {(planning: Planning, job: string) => unknown[]} An order's pins, and why it can have none if that is so. */
export function pinList(planning, job) {
  const work = workOf(planning.plan, job);
  const objections = work.map((each) => objection(planning, each));
  return [
    h("h3", "Pin"),
    work.map((each) => pinLine(planning, each)),
    work.length > 0 && objections.every(Boolean) && h("p.muted", objections.at(-1)),
  ];
}

/**
 * The form that pins the selected order, which opens at the step that was picked. It follows the plan and the records
 * until the planner touches it. Then it stays as typed, until it is stored or something else is selected.
 * @param {Planning} planning
 */
export function pinEditor(planning) {
  const element = h("div");
  let isEdited = false;
  /** @type {{job?: string, bar?: Bar}} */
  let openedAt = {};
  const dropRefusal = () => element.querySelector(".notice")?.remove();
  element.addEventListener("input", () => {
    isEdited = true;
    dropRefusal();
  });
  // Escape would close the panel, and the form with it.
  element.addEventListener("keydown", (event) => event.key === "Escape" && isEdited && event.stopPropagation());

  function freeWork() {
    const job = planning.state.selection?.job;
    return job ? workOf(planning.plan, job).filter((each) => !objection(planning, each)) : [];
  }

  /** @param {Work[]} [wanted] */
  function open(wanted = []) {
    const free = freeWork();
    const chosen = free.find((each) => wanted.some((other) => isSameWork(each, other)));
    const hadFocus = element.contains(document.activeElement);
    isEdited = false;
    fill(element, free.length > 0 && pinForm(planning, free, chosen, open));
    if (hadFocus) element.querySelector("button")?.focus({ preventScroll: true });
  }

  function close() {
    isEdited = false;
    fill(element);
  }

  const pins = () => JSON.stringify(freeWork().map((work) => [work, pinOf(planning, work)]));
  planning.derive(
    () => [planning.plan, planning.state.selection, planning.editable, pins()],
    () => {
      const { job, bar } = planning.state.selection ?? {};
      // A new plan keeps the order selected, but none of its bars.
      const isAnother = job !== openedAt.job || (bar && bar !== openedAt.bar);
      if (isAnother) openedAt = { job, bar };
      if (isAnother || !isEdited) {
        if (planning.editable) open(openedAt.bar?.work);
        else close();
      }
      element.hidden = !planning.editable || !element.firstChild;
    },
  );
  planning.derive(() => [pins()], dropRefusal); // a pin may also be stored by a drag
  return element;
}

/** @type {(planning: Planning, free: Work[], chosen: Work | undefined, onStored: (work: Work[]) => void) => HTMLElement} */
function pinForm(planning, free, chosen, onStored) {
  const { zone } = planning;
  const options = free.map(({ step }) => [step, step]);
  const step = select(options, chosen?.step, { onchange: draw });
  const [fields, problem, submit] = [h("div.pin"), h("div"), h("button")];
  /** @type {() => import("./pins.js").Pinning} */
  let read;

  function draw() {
    const work = free[step.selectedIndex];
    const [pin, op] = [pinOf(planning, work), operationOf(planning.plan, work)];
    const place = pin ?? { machine: op?.machine, start: op && momentOf(wallOf(op.start), zone) };
    const machine = select([[place.machine, place.machine]]);
    get(planning.address("machines")[0], work).then((/** @type {string[]} */ able) => {
      const option = (/** @type {string} */ value) => h("option", { value, selected: value === machine.value }, value);
      fill(machine, [...new Set([...able, machine.value])].map(option));
    });
    const start = INPUTS.moment({ name: "start", type: "moment" }, place.start, { zone, required: false });
    read = () => ({ ...work, place: { machine: machine.value, start: start.read() } });
    fill(fields, labelled("Machine", machine), labelled("Start (empty fixes only the machine)", start.element));
    fill(submit, pin ? "Change the pin" : "Pin");
    fill(problem);
  }
  draw();

  /** @param {Event} event */
  async function onsubmit(event) {
    event.preventDefault();
    fill(problem);
    dismissErrors();
    try {
      const pinning = read();
      await setPins(planning, [pinning]);
      onStored([pinning]);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      fill(problem, refusal(error));
    }
  }
  const stepChoice =
    free[0].step !== null && labelled(operationOf(planning.plan, free[0])?.coat ? "Coat" : "Step", step);
  return h("form.pin", { onsubmit }, stepChoice, fields, problem, h("div.row", submit));
}

// @ts-check
// What would help: the service tries changes, and each that gains something can be looked at and applied.

import { get, path, send } from "../api.js";
import { wallOf, when } from "../clock.js";
import { openDialog, refusal } from "../dialog.js";
import { button, fill, h, notice, primary, toast } from "../dom.js";
import { plainWords } from "../messages.js";
import { capital, figureChange, figureText } from "../words.js";
import { differences } from "./compare.js";
import { DRAFT_LASTS_MS } from "./next.js";
import { isRunning } from "./reading.js";

const WAIT_SECONDS = 0.5;
const LEAST_SECONDS = 10;
const SEARCHES = 3; // advice gets this many times the planner's time for one search

/**
 * What advice was asked from.
 * @typedef {{point: string, etag?: string | null, published?: number, start?: string}} Question
 */

/**
 * Why advice may mislead by now, if it may.
 * @param {import("./planning.js").Planning} planning
 * @param {Question} question
 */
function doubtOf(planning, { etag, published, start }) {
  if (etag !== planning.state.records?.etag || published !== planning.published?.version)
    return "The plant has changed since this advice was asked for. Search again.";
  const isOld = start && planning.now - wallOf(start) >= DRAFT_LASTS_MS;
  return isOld ? `This advice starts from ${when(start)}, so it may offer time that has passed. Search again.` : null;
}

/** @param {import("./planning.js").Planning} planning */
export async function openAdvice(planning) {
  if (!planning.plan) return;
  const { solve, schedule } = planning.plan;
  const address = path("solves", solve.id, "advice");
  const body = h("div.report");
  const dialog = openDialog({ title: "What would help?", body, size: "wide" });
  // The browser logs a 404 as an error, so advice is looked for only where this tab has been given some.
  const [askedName, point] = [`plantsched.question.${solve.id}`, String(schedule.alternative)];
  /** @type {Question | null} */
  let question = JSON.parse(sessionStorage.getItem(askedName) ?? "null");
  if (question && (question.point !== point || doubtOf(planning, question))) question = null;
  const doubt = () => question && doubtOf(planning, question);
  planning.warnIn(dialog, doubt);
  let isOpen = true;
  dialog.closed.then(() => {
    isOpen = false;
  });

  /** It starts when the next plan would, and keeps what that would keep. */
  async function ask() {
    await planning.refresh(); // or a change from before the question would be taken for one after the answer
    /** @type {{start?: string, freeze_hours?: number}} */
    const { start, freeze_hours } = planning.plant ? planning.replanning : {};
    const seconds = Math.max(LEAST_SECONDS, SEARCHES * planning.state.choices.seconds);
    const json = { start, freeze_hours, time_limit_seconds: seconds, alternative: schedule.alternative ?? undefined };
    const from = { point, etag: planning.state.records?.etag, published: planning.published?.version };
    const advice = await send("POST", address, { json });
    question = { ...from, start: start && advice.start };
    sessionStorage.setItem(askedName, JSON.stringify(question));
    dialog.warn(doubt());
    return advice;
  }

  const search = () => follow(ask());

  /**
   * It goes on if the dialog is closed, and is there when that is opened again.
   * @param {Promise<Api["AdviceJob"]>} asked
   */
  async function follow(asked) {
    const [bar, words] = [
      /** @type {HTMLProgressElement} */ (h("progress", { "aria-label": "Advice" })),
      h("p", { role: "status" }),
    ];
    fill(
      body,
      words,
      h(
        "div.row",
        bar,
        button("Stop", () => send("POST", `${address}/cancel`)),
      ),
    );
    try {
      let advice = await asked;
      while (isOpen && isRunning(advice)) {
        const { phase, message, fraction } = advice.progress;
        fill(words, phase === "solving" ? "Trying extra shifts, tools, people and more…" : `${capital(message)}…`);
        bar.value = fraction;
        advice = await get(address, { wait: WAIT_SECONDS });
      }
      fill(body, outcome(advice));
    } catch (error) {
      fill(body, refusal(/** @type {Error} */ (error), button("Try again", search)));
    }
  }

  /** @param {Api["AdviceJob"]} advice */
  function outcome({ status, error, sentence, items, start, baseline_solve }) {
    const again = button("Search again", search);
    if (status !== "succeeded")
      return notice("warning", capital(plainWords(error?.detail ?? "It was stopped.")), again);
    const words = `From ${when(start ?? solve.start)}. ${plainWords(sentence ?? "")}`;
    const entries = items.map((item) => entry(item, baseline_solve ?? solve.id));
    return [notice(items.length ? "good" : "info", words, again), h("ol.advice", entries)];
  }

  /**
   * @param {Api["Item"]} item
   * @param {string} baseline the solve that its gain is set against
   */
  function entry(item, baseline) {
    const [beside, problem, figure] = [h("div.report"), h("div"), schedule.objective.name];
    const tried = String(item.solve);
    /** @param {{target: HTMLDetailsElement}} event */
    async function ontoggle({ target }) {
      if (!target.open || beside.firstChild) return;
      const drawn = (/** @type {Api["Comparison"]} */ changes) =>
        differences(changes, figure, { titles: ["With no change", "With the change"] });
      fill(beside, await get(path("solves", tried, "compare", baseline)).then(drawn, refusal));
    }
    const leaving = (/** @type {() => Promise<unknown>} */ action) => () =>
      action().then(dialog.close, (error) => fill(problem, refusal(error)));
    const rate =
      item.gain_per_extra_hour && `. Each machine hour saves ${figureText(figure, item.gain_per_extra_hour)}`;
    const look = leaving(async () => {
      const trial = await get(path("solves", tried));
      planning.noteTrial(trial);
      await planning.show(trial);
    });
    const apply = leaving(() => planning.apply(tried).then(() => toast(`Stored: ${item.name}.`)));
    return h(
      "li",
      h(
        "div.row",
        h("strong.gain", figureChange(figure, -item.gain)),
        h("p", plainWords(item.sentence), item.effort && h("small.effort", `Effort: ${item.effort}`, rate, ".")),
        button("Show", look),
        primary("Apply", apply),
      ),
      problem,
      h("details", { ontoggle }, h("summary", "Beside the plan with no change"), beside),
    );
  }

  (question ? follow(get(address)) : search()).catch(reportError);
}

// What would help: the service tries changes, and each that gains something can be looked at and applied.

import { get, path, send } from "../api.js";
import { openDialog, refusal } from "../dialog.js";
import { button, fill, h, notice, primary, toast } from "../dom.js";
import { plainWords } from "../messages.js";
import { capital, figureChange } from "../words.js";
import { differences } from "./compare.js";
import { isRunning } from "./reading.js";

const WAIT_SECONDS = 0.5;
const LEAST_SECONDS = 10;
const SEARCHES = 3; // advice gets this many times the planner's time for one search

export async function openAdvice(planning) {
  const { solve, schedule } = planning.plan;
  const address = path("solves", solve.id, "advice");
  const body = h("div.report");
  const dialog = openDialog({ title: "What would help?", body, size: "wide" });
  const stale = "The plant has changed since this plan was made, and this advice knows nothing of that. Replan first.";
  planning.warnIn(dialog, () => planning.isStale && stale);
  // The browser logs a 404 as an error, so advice is looked for only where this tab has been given some.
  const [askedName, point] = [`plantsched.advice.${solve.id}`, String(schedule.alternative)];
  let isOpen = true;
  dialog.closed.then(() => {
    isOpen = false;
  });

  async function search() {
    const seconds = Math.max(LEAST_SECONDS, SEARCHES * planning.state.choices.seconds);
    const json = { time_limit_seconds: seconds, alternative: schedule.alternative ?? undefined };
    async function ask() {
      const advice = await send("POST", address, { json });
      sessionStorage.setItem(askedName, point);
      return advice;
    }
    await follow(ask());
  }

  /** It goes on if the dialog is closed, and is there when that is opened again. */
  async function follow(asked) {
    const [bar, words] = [h("progress", { "aria-label": "Advice" }), h("p", { role: "status" })];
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
        fill(words, phase === "solving" ? "Trying extra shifts, tools, setters and more…" : `${capital(message)}…`);
        bar.value = fraction;
        advice = await get(address, { wait: WAIT_SECONDS });
      }
      fill(body, outcome(advice));
    } catch (error) {
      fill(body, refusal(error, button("Try again", search)));
    }
  }

  function outcome({ status, error, sentence, items }) {
    const again = button("Search again", search);
    if (status !== "succeeded")
      return notice("warning", capital(plainWords(error?.detail ?? "It was stopped.")), again);
    return [notice(items.length ? "good" : "info", plainWords(sentence), again), h("ol.advice", items.map(entry))];
  }

  function entry(item) {
    const [beside, problem] = [h("div.report"), h("div")];
    async function ontoggle({ target }) {
      if (!target.open || beside.firstChild) return;
      const asked = get(path("solves", item.solve, "compare", solve.id), { other_alternative: schedule.alternative });
      const drawn = (changes) =>
        differences(changes, schedule.objective.name, { titles: ["This plan", "With the change"] });
      fill(beside, await asked.then(drawn, refusal));
    }
    const leaving = (action) => () => action().then(dialog.close, (error) => fill(problem, refusal(error)));
    const look = leaving(async () => {
      const trial = await get(path("solves", item.solve));
      planning.noteTrial(trial);
      await planning.show(trial);
    });
    const apply = leaving(() => planning.apply(item.solve).then(() => toast(`Stored: ${item.name}.`)));
    return h(
      "li",
      h(
        "div.row",
        h("strong.gain", figureChange(schedule.objective.name, -item.gain)),
        h("p", plainWords(item.sentence)),
        button("Show", look),
        primary("Apply", apply),
      ),
      problem,
      h("details", { ontoggle }, h("summary", "Beside this plan"), beside),
    );
  }

  (sessionStorage.getItem(askedName) === point ? follow(get(address)) : search()).catch(reportError);
}

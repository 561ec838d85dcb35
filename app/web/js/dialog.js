// @ts-check

import { button, fill, h, notice } from "./dom.js";
import { currentRoute, refresh } from "./route.js";
import { watchEdits } from "./unsaved.js";
import { capital } from "./words.js";

const MOST_FAULTS = 50;

/** @type {Set<{plant: string | undefined, address: string, isUnsaved: () => boolean, leave: () => void}>} */
const showing = new Set();

export function closeDialogs() {
  for (const { leave } of showing) leave();
}

// No dialog outlives its plant. Added as this module loads, so that it is heard before the next screen is drawn.
addEventListener("hashchange", async (event) => {
  const left = [...showing].filter(({ plant }) => plant !== currentRoute().plant);
  if (!left.length) return;
  const unsaved = left.find(({ isUnsaved }) => isUnsaved());
  if (!unsaved) return closeDialogs();
  event.stopImmediatePropagation();
  const wanted = location.href;
  history.replaceState(null, "", unsaved.address);
  if (!(await mayDiscard())) return;
  closeDialogs();
  history.replaceState(null, "", wanted);
  refresh();
});

/**
 * Everything that a refusal says, as a notice.
 * @param {{message: string, errors?: {detail: string}[]}} error
 * @param {unknown[]} actions
 */
export function refusal(error, ...actions) {
  const details = (error.errors?.length ? error.errors.map((fault) => fault.detail) : [error.message]).map(capital);
  const lines = details.slice(0, MOST_FAULTS).map((detail) => h("li", detail));
  if (details.length > MOST_FAULTS) lines.push(h("li", `and ${details.length - MOST_FAULTS} more`));
  return notice("error", lines.length > 1 ? h("ul", lines) : details[0], actions);
}

/**
 * Opens a modal form. It closes when `submit` succeeds, and shows the refusal when that throws.
 * `closed` gives what `submit` returned, or undefined if the planner backed out.
 * @param {object} parts
 * @param {string} parts.title
 * @param {unknown} parts.body
 * @param {(() => any) | false} [parts.submit]
 * @param {string} [parts.action] the words on the button that submits
 * @param {string} [parts.back] and on the one that does not
 * @param {string} [parts.size]
 * @param {boolean} [parts.danger]
 * @param {unknown} [parts.extra] more for the footer
 * @param {(error: any) => unknown} [parts.onRefusal] returns true if it has shown the refusal itself
 * @returns {{closed: Promise<any>, confirm: HTMLButtonElement, close: () => void,
 *   warn: (words: string | false | null) => void}}
 */
export function openDialog({ title, body, submit, action = "Save", back, size = "", danger, extra, onRefusal }) {
  const problem = h("div.problem");
  const confirm = h("button", { class: danger ? "danger" : "primary" }, action);
  const cancel = button(back ?? (submit ? "Cancel" : "Close"), () => dialog.close());
  const footer = h("footer", extra, h("span.spacer"), cancel, submit && confirm);
  const warning = h("div.contents");
  const form = h("form", { onsubmit }, h("h2", title), h("div.body", warning, body), problem, footer);
  const dialog = h("dialog", { class: size, "aria-label": title }, form);
  const edits = watchEdits(form);
  /** @type {unknown} */
  let result;
  let isLeft = false;
  const entry = {
    plant: currentRoute().plant,
    address: location.href,
    isUnsaved: () => Boolean(submit) && edits.isEdited() && !confirm.hasAttribute("aria-busy"),
    leave() {
      isLeft = true;
      showing.delete(entry);
      dialog.close();
    },
  };
  showing.add(entry);

  /** @param {Event} event */
  async function onsubmit(event) {
    event.preventDefault();
    if (!submit || confirm.hasAttribute("aria-busy")) return;
    confirm.setAttribute("aria-busy", "true");
    try {
      result = (await submit()) ?? true;
      dialog.close();
    } catch (error) {
      if (isLeft) throw error; // the page shows it, since the dialog no longer can
      if (!onRefusal?.(error)) fill(problem, refusal(/** @type {Error} */ (error)));
    } finally {
      confirm.removeAttribute("aria-busy");
    }
  }

  /** @param {Event} event */
  async function onEscape(event) {
    if (!submit || !edits.isEdited()) return;
    event.preventDefault();
    if (await mayDiscard()) dialog.close();
  }
  // A browser lets a page refuse `cancel` only once in a row, so the key itself is caught too.
  dialog.addEventListener("keydown", (event) => event.key === "Escape" && onEscape(event));
  dialog.addEventListener("cancel", (event) => event.target === dialog && onEscape(event));

  const closed = new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      showing.delete(entry);
      edits.forget();
      dialog.remove();
      resolve(result);
    });
  });
  document.body.append(dialog);
  dialog.showModal();
  return {
    closed,
    confirm,
    close: () => dialog.close(),
    warn: (words) => fill(warning, words ? notice("warning", words) : null),
  };
}

/**
 * @param {string} title
 * @param {unknown} words
 * @param {string} action
 * @param {() => unknown} submit
 */
export function confirmed(title, words, action, submit) {
  return openDialog({ title, body: h("p", words), action, submit, danger: true }).closed;
}

/** @returns {Promise<boolean | undefined>} */
export function mayDiscard() {
  const body = h("p", "What you entered has not been stored.");
  const choices = { action: "Discard", back: "Keep editing", danger: true };
  return openDialog({ title: "Discard your changes?", body, submit: () => true, ...choices }).closed;
}

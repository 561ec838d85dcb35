import { button, fill, h, notice } from "./dom.js";

const MOST_FAULTS = 50;

/** Everything that a refusal says, as a notice. */
export function refusal(error, ...actions) {
  const details = error.errors?.length ? error.errors.map((fault) => fault.detail) : [error.message];
  const lines = details.slice(0, MOST_FAULTS).map((detail) => h("li", detail));
  if (details.length > MOST_FAULTS) lines.push(h("li", `and ${details.length - MOST_FAULTS} more`));
  return notice("error", lines.length > 1 ? h("ul", lines) : details[0], actions);
}

/**
 * Opens a modal form. It closes when `submit` succeeds, and shows the refusal when that throws.
 * `closed` gives what `submit` returned, or undefined if the planner backed out.
 */
export function openDialog({ title, body, submit, action = "Save", size = "", danger, extra, onRefusal }) {
  const problem = h("div.problem");
  const confirm = submit && h(`button.${danger ? "danger" : "primary"}`, action);
  const cancel = button(submit ? "Cancel" : "Close", () => dialog.close());
  const footer = h("footer", extra, h("span.spacer"), cancel, confirm);
  const form = h("form", { onsubmit }, h("h2", title), h("div.body", body), problem, footer);
  const dialog = h("dialog", { class: size, "aria-label": title }, form);
  let result;

  async function onsubmit(event) {
    event.preventDefault();
    if (!confirm || confirm.hasAttribute("aria-busy")) return;
    confirm.setAttribute("aria-busy", "true");
    try {
      result = (await submit()) ?? true;
      dialog.close();
    } catch (error) {
      if (!onRefusal?.(error)) fill(problem, refusal(error));
    } finally {
      confirm.removeAttribute("aria-busy");
    }
  }

  const closed = new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(result);
    });
  });
  document.body.append(dialog);
  dialog.showModal();
  return { closed, confirm, close: () => dialog.close() };
}

export function confirmed(title, words, action, submit) {
  return openDialog({ title, body: h("p", words), action, submit, danger: true }).closed;
}

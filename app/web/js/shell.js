// What the planner's and the operator's pages both do, whatever screen is showing.

import { Refusal } from "./api.js";
import { toast } from "./dom.js";

const POLL_MS = 3_000;

export function setUpShell() {
  addEventListener("unhandledrejection", (event) => {
    if (event.reason instanceof Refusal) event.preventDefault();
    toast(event.reason.message, "error");
  });
  // The address's fragment holds the route, so the link must not change it.
  document.querySelector(".skip").addEventListener("click", (event) => {
    event.preventDefault();
    document.getElementById("view").focus();
  });
}

/** Calls `look` every few seconds while the tab shows, and when it comes back, until the signal fires. */
export function keepLooking(look, signal) {
  let busy = false;
  async function once() {
    if (document.hidden || busy) return;
    busy = true;
    try {
      await look();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error; // the next look may get through
    } finally {
      busy = false;
    }
  }
  const timer = setInterval(once, POLL_MS);
  document.addEventListener("visibilitychange", once, { signal });
  signal.addEventListener("abort", () => clearInterval(timer));
}

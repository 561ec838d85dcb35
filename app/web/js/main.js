import { get, getAll, path, Refusal } from "./api.js";
import { dismissErrors, emptyState, fill, h, primary } from "./dom.js";
import { drawHeader } from "./header.js";
import { planView, solveView } from "./plan/view.js";
import { calendarView } from "./plant/calendar.js";
import { floorView } from "./plant/floor.js";
import { plantsView } from "./plant/plants.js";
import { recordsView } from "./plant/records.js";
import { settingsView } from "./plant/settings.js";
import { currentRoute, refresh } from "./route.js";
import { setUpShell } from "./shell.js";
import { capital, learnFigures } from "./words.js";

const VIEWS = new Map([
  ["plan", planView],
  ["floor", floorView],
  ["calendar", calendarView],
  ["settings", settingsView],
]);
const main = document.getElementById("view");
let leaving = new AbortController();

/** A view takes the plant, the route and a signal that fires when the planner leaves, and returns its content. */
async function screen(route, signal) {
  const [kinds, plants] = await Promise.all([getAll(path("kinds")), getAll(path("plants"))]);
  signal.throwIfAborted();
  for (const { figures } of kinds) learnFigures(figures);
  const body = plants.find((plant) => plant.id === route.plant);
  const plant = body && {
    id: body.id,
    body,
    zone: body.timezone ?? "UTC",
    kind: kinds.find(({ kind }) => kind === body.kind),
    path: (...parts) => path("plants", body.id, ...parts),
  };
  drawHeader(plants, plant, route.view ?? "plan");
  if (route.plant && !plant) await get(path("plants", route.plant)); // the service says why it is not in the list
  if (!plant) return route.solve ? solveView(route, signal) : plantsView(kinds, plants);
  const view = plant.kind.collections.includes(route.view) ? recordsView : (VIEWS.get(route.view) ?? planView);
  return view(plant, route, signal);
}

async function show() {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  main.inert = true;
  dismissErrors();
  let content;
  try {
    content = await screen(currentRoute(), signal);
  } catch (error) {
    if (!(error instanceof Refusal || signal.aborted)) reportError(error);
    const again = primary(error.status === 401 ? "Enter a key" : "Try again", refresh);
    content = emptyState(
      "This cannot be shown",
      capital(error.message),
      again,
      h("a.button", { href: "#" }, "All plants"),
    );
  }
  if (signal.aborted) return;
  main.inert = false;
  fill(main, content);
}

addEventListener("hashchange", show);
setUpShell();
addEventListener("click", ({ target }) => {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu.contains(target);
});
// A file that misses its target must not replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());

drawHeader([]);
show();

// The operator's page. It reads only the published run lists and posts reports, which an operator's key allows.

import { get, getAll, path, Refusal } from "../api.js";
import { when } from "../clock.js";
import { emptyState, fill, h, labelled, notice, select, toast } from "../dom.js";
import { currentRoute, go, href } from "../route.js";
import { keepLooking, setUpShell } from "../shell.js";
import { capital } from "../words.js";
import { machineScreen } from "./machine.js";

const [main, top] = ["view", "top"].map((id) => document.getElementById(id));
const clock = h("span.clock");
const trouble = h("div");
let leaving = new AbortController();

function drawHeader({ plant, machine }, floor) {
  document.title = [machine, plant, "plantsched floor"].filter(Boolean).join(" · ");
  const onchange = ({ target }) => go({ plant, machine: target.value });
  const machines = floor?.machines.map((name) => [name, name]);
  fill(
    top,
    h("span.brand", h("img", { src: "web/icon.svg", alt: "" }), plant ?? "plantsched"),
    machine && machines && select(machines, machine, { "aria-label": "Machine", onchange }),
    h("span.spacer"),
    floor && [h("span", `Plan version ${floor.version}`), clock],
  );
}

const tiles = (question, names, routeOf) =>
  h(
    "div.page",
    h("h1", question),
    h(
      "div.choices",
      names.map((name) => h("a.button", { href: href(routeOf(name)) }, name)),
    ),
  );

/** An operator's key may not list the plants, so its holder types the name. */
async function plantChoice() {
  const plants = await getAll(path("plants")).catch(() => []);
  if (plants.length)
    return tiles(
      "Which plant?",
      plants.map(({ id }) => id),
      (plant) => ({ plant }),
    );
  const name = h("input", { required: true });
  function onsubmit(event) {
    event.preventDefault();
    go({ plant: name.value.trim() });
  }
  return h("form.page", { onsubmit }, h("h1", "Which plant?"), labelled("Plant", name), h("button.primary", "Open"));
}

async function show() {
  leaving.abort();
  leaving = new AbortController();
  const [{ signal }, route] = [leaving, currentRoute()];
  drawHeader(route);
  if (!route.plant) return void fill(main, await plantChoice());
  let [drawn, version] = [];

  async function look() {
    const floor = await get(path("plants", route.plant, "plan", "run-lists"), { machine: route.machine }).catch(
      (error) => error,
    );
    if (signal.aborted) return;
    if (floor instanceof Error) {
      if (!(floor instanceof Refusal)) throw floor;
      if (drawn && floor.status >= 500)
        return void fill(trouble, notice("warning", "No connection. This list may be out of date."));
      drawn = null;
      if (floor.status === 401) leaving.abort(); // or it would ask for the key again and again
      return void fill(main, emptyState("Nothing to show yet", capital(floor.message)));
    }
    fill(trouble);
    fill(clock, when(floor.now));
    station.floor = floor;
    const state = JSON.stringify({ ...floor, now: null });
    if (state === drawn) return; // a button must not be replaced under a finger
    if (version && version !== floor.version) toast("The planner has published a new plan.", "info");
    [drawn, version] = [state, floor.version];
    drawHeader(route, floor);
    const list = route.machine && floor.run_lists[0];
    station.machine = list?.type === "outside" ? undefined : route.machine; // outside work is on no machine
    const choice = () => tiles("Which machine?", floor.machines, (machine) => ({ plant: route.plant, machine }));
    fill(main, trouble, list ? machineScreen(station, list) : choice());
  }

  const station = { ...route, look };
  keepLooking(look, signal);
  await look();
}

setUpShell();
addEventListener("hashchange", show);
show();

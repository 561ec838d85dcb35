// @ts-check
// The operator's page. It reads only the published run lists and posts reports, which an operator's key allows.

import { getAll, path, Refusal, send } from "../api.js";
import { when } from "../clock.js";
import { emptyState, fill, h, labelled, link, notice, primary, refill, select, toast } from "../dom.js";
import { keepFresh, LOOK_PATIENCE_MS } from "../freshness.js";
import { signOut, storedKey } from "../key.js";
import { currentRoute, go, href, refresh } from "../route.js";
import { setUpShell } from "../shell.js";
import { capital, REHEARSAL } from "../words.js";
import { machineScreen } from "./machine.js";
import { everybodyLink, everybodyScreen, personScreen } from "./people.js";

const EVERYBODY_LASTS_MS = 30_000;
const [main, top] = ["view", "top"].map((id) => /** @type {HTMLElement} */ (document.getElementById(id)));
const clock = h("span.clock");
let leaving = new AbortController();

/** @type {(route: Record<string, string>, floor?: Api["FloorNow"]) => void} */
function drawHeader({ plant, machine }, floor) {
  document.title = [machine, plant, "plantsched floor"].filter(Boolean).join(" · ");
  /** @param {{target: HTMLSelectElement}} event */
  const onchange = ({ target }) => go({ plant, machine: target.value });
  const machines = floor?.machines.includes(machine) && floor.machines.map((name) => [name, name]);
  fill(
    top,
    h("a.brand", { href: "#" }, h("img", { src: "web/icon.svg", alt: "" }), plant ?? "plantsched"),
    machines && select(machines, machine, { "aria-label": "Machine", onchange }),
    h("span.spacer"),
    floor && [h("span", `Plan version ${floor.version}`), clock],
    storedKey() && link("Sign out", signOut),
  );
}

/** @type {(question: string, names: string[], routeOf: (name: string) => Record<string, string>) => HTMLElement} */
const tiles = (question, names, routeOf) =>
  h(
    "div.page",
    h("h1", question),
    h(
      "div.choices",
      names.map((name) => h("a.button", { href: href(routeOf(name)) }, name)),
    ),
  );

/** @type {(route: Record<string, string>, floor: Api["FloorNow"]) => unknown} */
function overview({ plant, day }, floor) {
  if (/^\d{1,3}$/.test(day)) return everybodyScreen(plant, floor, Number(day));
  const people = floor.run_lists.filter(({ type }) => type === "crew").map(({ machine }) => machine);
  const routeOf = (/** @type {string} */ machine) => ({ plant, machine });
  const machines = floor.machines.filter((name) => !people.includes(name));
  return [
    tiles("Which machine?", machines, routeOf),
    people.length > 0 && [tiles("Or whose day?", people, routeOf), h("div.page", h("div.row", everybodyLink(plant)))],
  ];
}

/** An operator's key may not list the plants, so its holder types the name. */
async function plantChoice() {
  const plants = await getAll(path("plants")).catch(() => []);
  const ids = plants.map(({ id }) => id);
  if (ids.length) return tiles("Which plant?", ids, (plant) => ({ plant }));
  const name = h("input", { required: true, autocapitalize: "none" });
  /** @param {Event} event */
  function onsubmit(event) {
    event.preventDefault();
    go({ plant: name.value.trim() });
  }
  return h("form.page", { onsubmit }, h("h1", "Which plant?"), labelled("Plant", name), h("button.primary", "Open"));
}

/** @param {Refusal} error */
function nothingToShow(error) {
  const again = primary(error.status === 401 ? "Enter a key" : "Try again", refresh);
  return emptyState("Nothing to show yet", capital(error.message), again, h("a.button", { href: "#" }, "Other plant"));
}

/** @type {(route: Record<string, string>, signal: AbortSignal) => Promise<void>} */
async function follow(route, signal) {
  const { plant, machine } = route;
  const screen = h("div");
  /** @type {import("./reporting.js").Station | undefined} */
  let station;
  let [drawn, asked, answered, drawnAt] = ["", 0, 0, 0];

  /** @param {Api["FloorNow"]} floor */
  function draw(floor) {
    if (station && station.floor.version !== floor.version) toast("The planner has published a new plan.", "info");
    const list = machine ? floor.run_lists[0] : undefined;
    const where = list?.type === "outside" ? undefined : machine;
    station = Object.assign(station ?? {}, { plant, machine: where, floor, look });
    fill(clock, when(floor.now));
    const heading = JSON.stringify([floor.version, storedKey()]);
    if (heading !== drawn) drawHeader(route, floor);
    [drawn, drawnAt] = [heading, performance.now()];
    const shown = !list
      ? overview(route, floor)
      : list.type === "crew"
        ? personScreen(plant, floor, list)
        : machineScreen(station, list);
    refill(screen, floor.rehearsal && notice("info", REHEARSAL), shown);
  }

  async function look() {
    const turn = ++asked;
    const options = { query: { machine }, patienceMs: LOOK_PATIENCE_MS };
    const answer = await send("GET", path("plants", plant, "plan", "run-lists"), options).catch((error) => error);
    if (signal.aborted || turn < answered) return;
    answered = turn;
    if (!(answer instanceof Error)) return draw(answer);
    if (!(answer instanceof Refusal)) throw answer;
    const willPass = answer.status === 429 || (answer.status ?? 0) >= 500;
    if (station && willPass) throw answer; // the list stays, under a warning
    if (answer.status === 401) leaving.abort(); // or it would ask for the key again and again
    [station, drawn] = [undefined, ""];
    drawHeader(route);
    refill(screen, nothingToShow(answer));
  }

  // Everybody's day needs all the run lists, which are megabytes in a large plant.
  const isDue = () => !route.day || !station || performance.now() - drawnAt > EVERYBODY_LASTS_MS;
  fill(
    main,
    keepFresh(async () => (isDue() ? look() : undefined), signal),
    screen,
  );
  await look();
}

async function show() {
  leaving.abort();
  leaving = new AbortController();
  const [{ signal }, route] = [leaving, currentRoute()];
  drawHeader(route);
  if (route.plant) return follow(route, signal);
  const choice = await plantChoice();
  if (signal.aborted) return;
  drawHeader(route); // a key may have been given meanwhile
  fill(main, choice);
}

setUpShell();
addEventListener("hashchange", show);
show();

// @ts-check
// The skills matrix: who can work at which work centre, what each does there, and when they are away.

/** @import {Plant} from "../plan/reading.js" */
/** @import {StoredRecord} from "../plant/types.js" */

import { getForEditing, Refusal, request } from "../api.js";
import { momentText, wallOfEnd } from "../clock.js";
import { button, dismissErrors, h, link, refill, table, toast } from "../dom.js";
import { capital, listing } from "../words.js";
import { enterAbsence } from "./absence.js";

/** @typedef {{name: string, machines: StoredRecord[]}} Place a work centre, or a machine by itself */

const MOST_ABSENCES = 2;
const DUTIES = { setup: "Sets up", run: "Runs" };

/** @type {(crew: StoredRecord) => string[]} */
const dutiesOf = (crew) => crew.does ?? ["setup"];

/** @type {(crew: StoredRecord, machine: StoredRecord) => boolean} */
const knows = ({ machines }, { id, group }) => !machines?.length || machines.includes(id) || machines.includes(group);

/** @type {(machines: StoredRecord[], eachByItself: boolean) => Place[]} */
function placesOf(machines, eachByItself) {
  const centres = [...Map.groupBy(machines, (machine) => machine.group ?? machine).values()];
  if (eachByItself) return centres.flat().map((machine) => ({ name: machine.id, machines: [machine] }));
  return centres.map((own) => ({ name: own[0].group ?? own[0].id, machines: own }));
}

/**
 * A crew's skills with one place added or taken out. Whatever else it names stays as it is written.
 * @type {(crew: StoredRecord, all: StoredRecord[], place: Place, isWanted: boolean) => string[]}
 */
function skillsWith(crew, all, place, isWanted) {
  /** @type {string[]} */
  const named = crew.machines?.length ? crew.machines : placesOf(all, false).map(({ name }) => name);
  const ids = place.machines.map(({ id }) => id);
  if (isWanted) return [...new Set([...named.filter((name) => !ids.includes(name)), place.name])];
  const others = named.flatMap((name) => {
    const meant = all.filter(({ id, group }) => id === name || group === name).map(({ id }) => id);
    return meant.some((id) => ids.includes(id)) ? meant.filter((id) => !ids.includes(id)) : [name];
  });
  if (!others.length)
    throw new Refusal(`${crew.id} needs at least one skill. Tick another first, or enter an absence.`);
  return [...new Set(others)];
}

/** @type {(crew: StoredRecord, duty: string, isWanted: boolean) => string[]} */
function dutiesWith(crew, duty, isWanted) {
  const duties = Object.keys(DUTIES).filter((one) => (one === duty ? isWanted : dutiesOf(crew).includes(one)));
  if (!duties.length) throw new Refusal(`${crew.id} has to set up or run. Tick the other first.`);
  return duties;
}

/** @type {(crews: StoredRecord[], duty: string, machine: StoredRecord) => number} */
const headcount = (crews, duty, machine) =>
  crews
    .filter((crew) => dutiesOf(crew).includes(duty) && knows(crew, machine))
    .reduce((sum, { size = 1 }) => sum + size, 0);

export class SkillsMatrix {
  #scroller = h("div.scroll");
  #eachByItself = h("input", { type: "checkbox", onchange: () => this.#draw() });
  #byMachine = h("label.check", this.#eachByItself, "Show each machine");
  #about = "A tick is stored at once. Work that nobody is ticked for is planned as if it needed nobody.";
  element = h("div.card.grow.listing.skills", this.#scroller, h("footer", this.#byMachine, this.#about));
  /** @type {{crews: StoredRecord[], machines: StoredRecord[], now: () => number}} */
  #state = { crews: [], machines: [], now: () => 0 };
  /** @type {Promise<unknown>} Each tick builds on the one before. */
  #writing = Promise.resolve();
  #unanswered = 0;

  /**
   * @param {Plant} plant
   * @param {{canRun: boolean, open: (id: string) => unknown, onChanged: () => Promise<unknown>}} options
   */
  constructor(plant, { canRun, open, onChanged }) {
    this.plant = plant;
    this.duties = Object.entries(DUTIES).filter(([duty]) => canRun || duty === "setup");
    this.open = open;
    this.onChanged = onChanged;
  }

  /** @param {{crews: StoredRecord[], machines: StoredRecord[], now: () => number}} state */
  show(state) {
    this.#state = state;
    this.#draw();
  }

  #draw() {
    if (this.#unanswered) return;
    const { crews, machines } = this.#state;
    const places = placesOf(machines, this.#eachByItself.checked);
    const duties = this.duties.length > 1 ? this.duties : [];
    this.#byMachine.hidden = !machines.some(({ group }) => group);
    const headings = [
      "Who",
      "Away",
      ...duties.map(([, words]) => h("th.box", words)),
      h("th.box.divided", "Everywhere"),
      ...places.map(({ name, machines }) =>
        h(
          "th.box",
          name,
          machines.length > 1 &&
            h(
              "small",
              {
                title: listing(
                  machines.map(({ id }) => id),
                  20,
                ),
              },
              `× ${machines.length}`,
            ),
        ),
      ),
    ];
    const rows = crews.map((crew) => this.#row(crew, duties, places));
    const totals = this.duties.map(([duty, words]) => this.#total(duty, words, 3 + duties.length, places));
    refill(this.#scroller, table(headings, [...rows, ...totals]));
    // A click changes a box and not its markup, so the boxes are set from the records in any case.
    for (const box of this.#scroller.querySelectorAll("input")) {
      Object.assign(box, { checked: box.defaultChecked, indeterminate: "partly" in box.dataset });
    }
  }

  /** @type {(crew: StoredRecord, duties: string[][], places: Place[]) => unknown[]} */
  #row(crew, duties, places) {
    const all = () => this.#state.machines;
    /** @type {(label: string, checked: boolean, patch: (now: StoredRecord, on: boolean) => object, more?: object) => unknown} */
    const box = (label, checked, patch, more) => {
      const onchange = (/** @type {{target: HTMLInputElement}} */ { target: { checked: isOn } }) =>
        this.#store(crew.id, (now) => patch(now, isOn));
      return h("input", { type: "checkbox", "aria-label": `${crew.id}: ${label}`, checked, onchange, ...more });
    };
    /** @param {Place} place */
    function skill(place) {
      const known = place.machines.filter((machine) => knows(crew, machine)).map(({ id }) => id);
      const isPartly = known.length > 0 && known.length < place.machines.length;
      const patch = (/** @type {StoredRecord} */ now, /** @type {boolean} */ on) => ({
        machines: skillsWith(now, all(), place, on),
      });
      const tick = box(place.name, known.length === place.machines.length, patch, { "data-partly": isPartly });
      return h("td.box", h("label", tick, isPartly && h("small", listing(known, 2))));
    }
    const everywhere = box("Everywhere", !crew.machines?.length, (_, on) => ({
      machines: on ? null : placesOf(all(), false).map(({ name }) => name),
    }));
    const duty = (/** @type {string[]} */ [name, words]) =>
      box(words, dutiesOf(crew).includes(name), (now, on) => ({ does: dutiesWith(now, name, on) }));
    return [
      h(
        "td.id",
        link(crew.id, () => this.open(crew.id)),
        crew.size > 1 && h("small", ` ${crew.size} people`),
      ),
      this.#absences(crew),
      ...duties.map((one) => h("td.box", h("label", duty(one)))),
      h("td.box.divided", h("label", everywhere)),
      ...places.map(skill),
    ];
  }

  /** @param {StoredRecord} crew */
  #absences({ id, downtime = [], size = 1 }) {
    const { zone } = this.plant;
    /** @type {{start: string, end: string, reason?: string, count?: number}[]} */
    const toCome = downtime.filter((/** @type {{end: string}} */ { end }) => wallOfEnd(end, zone) > this.#state.now());
    const lines = toCome.slice(0, MOST_ABSENCES).map(({ start, end, reason, count: away = size }) => {
      const span = [...new Set([start, end])].map((moment) => momentText(moment, zone).replace(/ \d{4}\b/, ""));
      return h("small", away < size && `${away} of ${size}, `, span.join(" to "), reason && `: ${reason}`);
    });
    const more = toCome.length > MOST_ABSENCES && h("small", `and ${toCome.length - MOST_ABSENCES} more in Calendar`);
    const enter = () => {
      const crew = this.#state.crews.find((one) => one.id === id);
      return crew && enterAbsence(this.plant, crew, this.#state.now(), this.onChanged);
    };
    return h("td", h("div.away", button("Absent…", enter, { "aria-label": `Absent: ${id}` }), h("div", lines, more)));
  }

  /** @type {(duty: string, words: string, colspan: number, places: Place[]) => HTMLElement} */
  #total(duty, words, colspan, places) {
    /** @param {Place} place */
    const cell = ({ machines }) => {
      const counts = machines.map((machine) => headcount(this.#state.crews, duty, machine));
      const [least, most] = [Math.min(...counts), Math.max(...counts)];
      return h("td.box", most ? [...new Set([least, most])].join(" to ") : "Nobody");
    };
    return h("tr.centre", h("td", { colspan }, `${words}: how many can`), places.map(cell));
  }

  /** @type {(id: string, patch: (crew: StoredRecord) => object) => Promise<unknown>} */
  #store(id, patch) {
    const write = async () => {
      try {
        const address = this.plant.path("crews", id);
        const [crew, headers] = await getForEditing(address);
        const stored = await (await request("PATCH", address, { json: patch(crew), headers })).json();
        const { crews, machines } = this.#state;
        this.#state.crews = crews.map((one) => (one.id === id ? stored : one));
        dismissErrors();
        this.#warnOfUnmanned(crews, machines);
      } finally {
        this.#unanswered--;
        this.#draw();
      }
      await this.onChanged();
    };
    this.#unanswered++;
    this.#writing = this.#writing.then(write).catch((error) => {
      toast(capital(error.errors?.[0].detail ?? error.message), "error");
    });
    return this.#writing;
  }

  /**
   * Taking the last person off a machine frees it of the rule, where the planner may expect it to stand still.
   * @type {(before: StoredRecord[], machines: StoredRecord[]) => void}
   */
  #warnOfUnmanned(before, machines) {
    const sentences = this.duties.flatMap(([duty, words]) => {
      const lost = machines.filter((one) => headcount(before, duty, one) && !headcount(this.#state.crews, duty, one));
      const names = listing(lost.map(({ id }) => id));
      return lost.length ? `Nobody ${words.toLowerCase()} ${names} now, so plans take that to need nobody. ` : [];
    });
    if (sentences.length) toast(sentences, "warning");
  }
}

// @ts-check
// The plan screen's one state. It holds only what the service said and what the planner chose. All else, such as
// whether the plan on show is out of date, is derived from it on each reading, and so cannot lag behind.

import { get, path, Refusal, send } from "../api.js";
import { isRehearsal, MINUTE } from "../clock.js";
import { closeDialogs } from "../dialog.js";
import { go, remember } from "../route.js";
import { clockNow, followed, fromDraft, nextStart, plantNow, pointLike, replanning } from "./next.js";
import { hasPinnedStart, notYetPlanned } from "./pins.js";
import * as reading from "./reading.js";
import { isRealPlan, isRunning, isTrial } from "./reading.js";

/**
 * @import { Bar, Plan, Plant, Records, Solve } from "./reading.js"
 *
 * @typedef {object} Choices They last as long as the browser's tab.
 * @property {number | "now" | null} start a wall time
 * @property {number} startChosenAt
 * @property {string} keep hours, or "nothing"
 * @property {string} steadiness from "0" to "1", or "" for the usual
 * @property {number} seconds
 * @property {string} colors
 * @property {string} lanes
 * @property {Record<string, number>} points by solve, the point of its front that the planner picked
 * @property {Record<string, string>} triedFrom by trial, the solve that was on show
 *
 * @typedef {object} State No part is changed in place, so a part that is the same object needs no drawing.
 * @property {Solve[]} solves the plant's latest, newest first
 * @property {Solve | null} solve the one being followed
 * @property {Plan | null} plan the one on show: an earlier solve's, until the followed one has its own
 * @property {number[]} trail the followed solve's cost, at each look
 * @property {Records | null} records
 * @property {Api["PinnedJob"][]} pinnedRuns where the pinned work of those records would run
 * @property {Api["Unplanned"][]} unplannable the orders that were left out in finding that
 * @property {{job?: string, bar?: Bar} | null} selection
 * @property {Choices} choices
 * @property {number} clock the server's, as a wall time in whole minutes
 * @property {boolean} submitting
 * @property {boolean} offline
 */

const POLL_SECONDS = 0.4;
const RETRY_MS = 2_000;
const OUTLOOK_LASTS_MS = 5 * MINUTE; // it also changes as time passes with no report

/** @type {Choices} */
const USUAL_CHOICES = {
  start: null,
  startChosenAt: 0,
  keep: "0",
  steadiness: "",
  seconds: 10,
  colors: "",
  lanes: "machines",
  points: {},
  triedFrom: {},
};

/** @type {<T>(old: T, fresh: T) => T} The old object while it says the same, so that nothing is drawn again. */
const oldIfSame = (old, fresh) => (JSON.stringify(old) === JSON.stringify(fresh) ? old : fresh);

/** @type {(solves: Solve[], solve: Solve) => Solve[]} Ids sort by the time of submission. */
const listedWith = (solves, solve) =>
  [solve, ...solves.filter(({ id }) => id !== solve.id)].sort((a, b) => (a.id < b.id ? 1 : -1));

export class Planning {
  /** @type {State} */
  #state;
  /** @type {Set<() => void>} */
  #drawers = new Set();
  #following = 0; // each counts calls, so that the answer to an overtaken one is dropped
  #refreshing = 0;
  /** @type {Promise<void>} */
  #refreshed = Promise.resolve();
  #refreshedAt = 0;

  /**
   * @param {Plant | null} plant Without one, it shows one solve and changes nothing.
   * @param {AbortSignal} signal
   */
  constructor(plant, signal) {
    this.plant = plant;
    this.signal = signal;
    this.zone = plant?.zone ?? "UTC";
    const choices = { ...USUAL_CHOICES, ...JSON.parse(sessionStorage.getItem(this.#choicesName) ?? "{}") };
    const nothing = { solves: [], solve: null, plan: null, trail: [], records: null, pinnedRuns: [], selection: null };
    this.#state = {
      ...nothing,
      unplannable: [],
      choices,
      clock: clockNow(this.zone),
      submitting: false,
      offline: false,
    };
  }

  /** @param {Partial<State>} parts */
  #set(parts) {
    this.#state = { ...this.#state, ...parts, clock: clockNow(this.zone) };
    if (!this.signal.aborted) for (const draw of this.#drawers) draw();
  }

  /**
   * Calls `draw` now, and again whenever one of its `inputs` is no longer the same. Returns a way to stop that.
   * @param {() => unknown[]} inputs
   * @param {() => unknown} draw
   */
  derive(inputs, draw) {
    /** @type {unknown[] | undefined} */
    let drawn;
    const drawIfChanged = () => {
      const current = inputs();
      if (drawn?.every((input, index) => input === current[index])) return;
      drawn = current;
      draw();
    };
    this.#drawers.add(drawIfChanged);
    drawIfChanged();
    return () => this.#drawers.delete(drawIfChanged);
  }

  /**
   * Keeps a warning at the top of a dialog up to date for as long as that is open.
   * @param {{closed: Promise<unknown>, warn: (words: string | false | null) => void}} dialog
   * @param {() => string | false | null} words
   */
  warnIn({ closed, warn }, words) {
    const stop = this.derive(
      () => [words()],
      () => warn(words()),
    );
    closed.then(stop);
  }

  get state() {
    return this.#state;
  }

  get plan() {
    return this.#state.plan;
  }

  get problem() {
    return this.#state.records?.problem;
  }

  get published() {
    return this.#state.records?.published ?? null;
  }

  get outlook() {
    return this.#state.records?.outlook ?? null;
  }

  get name() {
    return this.plant?.id ?? this.#state.solve?.kind;
  }

  get isBusy() {
    return this.#state.submitting || isRunning(this.#state.solve);
  }

  get isRehearsal() {
    return Boolean(this.problem && isRehearsal(this.problem));
  }

  /** Whether the plant's records have changed since the plan on show was made from them. */
  get isStale() {
    const { plan, records } = this.#state;
    return Boolean(plan && records && plan.solve.plant_etag !== records.etag);
  }

  /**
   * Why figures that were taken from that plan may mislead by now, if they may.
   * @param {Plan} taken
   */
  caution(taken) {
    if (taken.schedule !== this.plan?.schedule) return "The search has gone on since. Open this again for its figures.";
    return this.isStale && "These are the plan's figures, and the plant has changed since it was made.";
  }

  get showsPublished() {
    const { published, plan } = this;
    return (
      !!published && published.solve.id === plan?.solve.id && published.alternative === (plan.schedule.alternative ?? 0)
    );
  }

  /** Whether pins can be set on the plan on show. */
  get editable() {
    return Boolean(this.plant) && !this.isBusy && !isTrial(this.plan?.solve);
  }

  /** Where the work that was pinned since this plan was made will run. */
  get pendingPins() {
    return this.plan && this.isStale ? notYetPlanned(this.plan, this.#state.pinnedRuns) : [];
  }

  get now() {
    return plantNow(this.#state, this.zone);
  }

  get start() {
    return nextStart(this.#state, this.zone);
  }

  get followed() {
    return followed(this.#state, this.zone);
  }

  /** What every request about the next plan begins with. */
  get replanning() {
    return { plant: this.plant?.id, ...replanning(this.#state, this.zone) };
  }

  /** Whether the next plan follows on from another, in a kind that can weigh what it moves. */
  get offersSteadiness() {
    const auto = this.plant?.kind.methods.find(({ name }) => name === "auto");
    return "previous" in this.replanning && auto?.refuses.includes("steadiness") === false;
  }

  /** The real plan that the trial on show is set against. */
  get trialBase() {
    const { solves, choices, plan } = this.#state;
    const real = solves.filter(isRealPlan);
    const trial = plan?.solve.id ?? "";
    return real.find(({ id }) => id === choices.triedFrom[trial]) ?? real.find(({ id }) => id < trial);
  }

  /**
   * The point of a solve's front that the planner picked, or else published.
   * @param {string} solve
   */
  pointOf(solve) {
    const { published } = this;
    return this.#state.choices.points[solve] ?? (published?.solve.id === solve ? published.alternative : null);
  }

  /**
   * The address and query of a part of the plan on show.
   * @param {string} part
   * @returns {[string, {alternative?: number | null}]}
   */
  address(part) {
    return [path("solves", this.plan?.solve.id ?? "", ...part.split("/")), { alternative: this.plan?.alternative }];
  }

  get #choicesName() {
    return `plantsched.choices.${this.plant?.id}`;
  }

  /** @param {Partial<Choices>} changed */
  choose(changed) {
    const choices = { ...this.#state.choices, ...changed };
    if ("start" in changed) choices.startChosenAt = clockNow(this.zone);
    sessionStorage.setItem(this.#choicesName, JSON.stringify(choices));
    this.#set({ choices });
  }

  /** @param {State["selection"]} selection */
  select(selection) {
    this.#set({ selection });
  }

  /** @param {Record<string, string>} route */
  async open({ solve: id, alternative }) {
    await this.refresh();
    /** @type {Solve | undefined} */
    const named = id ? await get(path("solves", id)) : undefined;
    const isOwn = named && (!this.plant || (named.plant === this.plant.id && !reading.outlivedItsPlant(named)));
    const solve = isOwn ? named : this.#state.solves.find((each) => !isTrial(each));
    if (!solve) return;
    if (isOwn && alternative) this.#pick(solve.id, Number(alternative));
    const shown = solve.has_schedule ? solve : this.#state.solves.find(isRealPlan);
    this.#set({ solve, plan: shown ? await reading.readPlan(shown, this.pointOf(shown.id)) : null });
    if (isRunning(solve)) this.#follow(solve);
  }

  /** A cheap look for what an ERP, a colleague or the floor has changed. It also moves the clock on. */
  async look() {
    if (!this.plant || this.isBusy) return;
    try {
      const { revision, latest } = await reading.readVersions(this.plant);
      this.#set({ offline: false });
      const isOld = this.published && this.#state.clock - this.#refreshedAt >= OUTLOOK_LASTS_MS;
      const hasChanged = revision !== this.#state.records?.revision || latest?.version !== this.published?.version;
      if (isOld || hasChanged) await this.refresh();
    } catch (error) {
      if (error instanceof Refusal && error.status === 404) return this.#leaveDeletedPlant();
      if (!(error instanceof Refusal)) throw error;
      this.#set({ offline: true });
    }
  }

  /** Reads the plant again. Once this resolves, the state is at least as new as the call. */
  refresh() {
    this.#refreshed = this.#read(++this.#refreshing);
    return this.#refreshed;
  }

  /** @param {number} turn */
  async #read(turn) {
    if (!this.plant) return;
    const { plan, solve } = this.#state;
    const [fresh, listed] = await Promise.all([reading.readRecords(this.plant), reading.readSolves(this.plant)]);
    /** @type {Solve | null} */
    const shown = solve && (listed.find(({ id }) => id === solve.id) ?? (await get(path("solves", solve.id))));
    if (plan && shown && reading.outlivedItsPlant(shown)) return this.#leaveDeletedPlant();
    const next = { plant: this.plant.id, ...replanning({ ...this.#state, records: fresh }, this.zone) };
    // An order that cannot be planned must not hide the others' pins. A fault of the whole plant does; replanning names it.
    const tried =
      hasPinnedStart(fresh.problem) && (await reading.orRefusal(reading.dryRun({ ...next, skip_unplannable: true })));
    if (turn !== this.#refreshing) return this.#refreshed;
    const { records: old, pinnedRuns, solve: current } = this.#state;
    const records = {
      ...fresh,
      problem: old && old.etag === fresh.etag ? old.problem : fresh.problem,
      published: oldIfSame(old?.published ?? null, fresh.published),
      outlook: oldIfSame(old?.outlook ?? null, fresh.outlook),
    };
    const solves = [fresh.published?.solve, current].filter((each) => !!each).reduce(listedWith, listed);
    this.#refreshedAt = clockNow(this.zone);
    const { pins = [], unplanned = [] } = tried && "pins" in tried ? tried : {};
    this.#set({ records, solves, pinnedRuns: oldIfSame(pinnedRuns, pins), unplannable: unplanned });
  }

  /**
   * @param {string} solve
   * @param {number} point
   */
  #pick(solve, point) {
    this.choose({ points: { ...this.#state.choices.points, [solve]: point } });
  }

  /**
   * Shows a solve, and keeps up with it until it ends or another is followed.
   * @param {Solve} solve
   * @param {Api["Alternative"]} [wantedPoint] of the front before, whose like is shown in the end
   */
  async #follow(solve, wantedPoint) {
    const turn = ++this.#following;
    const isWanted = () => turn === this.#following && !this.signal.aborted;
    this.#set({ trail: [], solve, submitting: false });
    for (let current = solve; isWanted(); ) {
      try {
        const hasEnded = !isRunning(current);
        const plan = current.has_schedule ? await this.#planOf(current, hasEnded ? wantedPoint : undefined) : null;
        // The records are read first, so that a new plan never looks out of date against older ones.
        if (hasEnded) await this.refresh();
        if (!isWanted()) return;
        this.#present(current, plan ?? this.plan);
        if (hasEnded) return;
        // A large chart is not drawn again more often than the service and the browser can afford.
        const wait = Math.min(3, POLL_SECONDS + (this.plan?.chart.bars.length ?? 0) / 1_000);
        current = await get(path("solves", solve.id), { wait });
      } catch (error) {
        if (!reading.isOutage(error)) throw error;
        this.#set({ offline: true });
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  }

  /**
   * @param {Solve} solve
   * @param {Api["Alternative"]} [wantedPoint]
   */
  async #planOf(solve, wantedPoint) {
    if (wantedPoint) {
      const { alternatives } = await get(path("solves", solve.id, "schedule"));
      this.#pick(solve.id, pointLike(wantedPoint, alternatives));
    }
    const [shown, point] = [this.plan, this.pointOf(solve.id)];
    const version = (/** @type {Solve} */ one) => [one.id, one.status, one.applied, one.progress.best].join();
    const isCurrent = shown?.alternative === point && version(shown.solve) === version(solve);
    return isCurrent ? shown : reading.readPlan(solve, point);
  }

  /**
   * A new plan arrives together with its solve, so that an ended solve never shows an unfinished plan.
   * @param {Solve} solve
   * @param {Plan | null} plan
   */
  #present(solve, plan) {
    const { trail, solves, selection } = this.#state;
    const [best, job] = [solve.progress.best, selection?.job];
    this.#set({
      solve,
      plan,
      solves: listedWith(solves, solve),
      trail: best == null ? trail : [...trail, best],
      selection: plan === this.plan ? selection : job && plan?.rows.has(job) ? { job } : null,
      offline: false,
    });
  }

  /**
   * Goes to a solve that the planner chose. Only then does the address name it; else it opens the newest.
   * @param {Solve} solve
   * @param {number} [point]
   */
  show(solve, point) {
    if (point !== undefined) this.#pick(solve.id, point);
    remember({ plant: this.plant?.id, solve: solve.id, alternative: this.pointOf(solve.id) });
    return this.#follow(solve);
  }

  /**
   * Notes that a trial is to be set against the plan on show.
   * @param {Solve} trial
   */
  noteTrial(trial) {
    const { triedFrom } = this.#state.choices;
    const base = isTrial(this.plan?.solve) ? this.trialBase : this.plan?.solve;
    if (base && isTrial(trial)) this.choose({ triedFrom: { ...triedFrom, [trial.id]: base.id } });
  }

  async leaveTrial() {
    const real = this.trialBase ?? this.#state.solves.find(isRealPlan);
    return real ? this.show(real) : go({ plant: this.plant?.id });
  }

  /**
   * Starts the next plan. While one is being made, it does nothing.
   * @param {object} [more] fields of the request
   */
  async submit(more = {}) {
    if (this.isBusy) return;
    const { plan } = this;
    const chosen = plan?.alternative == null ? undefined : plan.schedule.alternatives?.[plan.alternative];
    this.#set({ submitting: true });
    try {
      const { seconds, steadiness } = this.#state.choices;
      const steady = this.offersSteadiness && steadiness !== "" && { steadiness: Number(steadiness) };
      const options = { time_limit_seconds: seconds, ...steady };
      const json = { ...this.replanning, ...fromDraft(this.#state), options, ...more };
      /** @type {Solve} */
      const solve = await send("POST", path("solves"), { json });
      this.noteTrial(solve);
      remember({ plant: this.plant?.id, solve: isTrial(solve) ? solve.id : null });
      this.#follow(solve, chosen);
    } finally {
      this.#set({ submitting: false });
    }
  }

  /**
   * Stores what a solve only tried, and goes to its plan.
   * @param {string} solve
   */
  async apply(solve) {
    await this.show(await send("POST", path("solves", solve, "apply")));
  }

  async stop() {
    await send("POST", path("solves", this.#state.solve?.id ?? "", "cancel"));
  }

  #leaveDeletedPlant() {
    closeDialogs();
    go({ plant: this.plant?.id });
  }
}

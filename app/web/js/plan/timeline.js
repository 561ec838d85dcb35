// vis-timeline, set up for a plan. It runs in UTC on wall times, and so shows the plant's clock in any browser.

import { DataSet, Hammer, moment, Timeline } from "../../vendor/vis-timeline/vis-timeline-graph2d.min.mjs";
import { DAY, HOUR, MINUTE, spanText, wallOf } from "../clock.js";
import { itemContent, laneContent, layOut, tooltip } from "./items.js";

const AXIS_PX = 56;
const LANE_PX = { least: 32, most: 76 };
const WAIT_PX = 8;
const OUTSIDE_PX = 15;
const CENTRE_PX = 20;
const READABLE_BAR_PX = 46;
const ALWAYS_WHOLE_BARS = 150;
const SVG = "http://www.w3.org/2000/svg";
const AT_ONCE = { animation: false };

const barPx = (lanePx) => Math.min(38, lanePx - 11);

moment.defineLocale("plant", { parentLocale: "en", week: { dow: 1, doy: 4 } }); // ISO weeks, from Monday

const OPTIONS = {
  height: "100%",
  orientation: { axis: "top", item: "top" },
  stack: false,
  groupHeightMode: "fixed",
  groupOrder: "id",
  margin: { axis: 0, item: 0 },
  moment: (date) => moment(date).utc().locale("plant"),
  locale: "plant",
  locales: { plant: { current: "current", time: "time", deleteSelected: "" } },
  format: {
    minorLabels: { minute: "HH:mm", hour: "HH:mm", weekday: "ddd D", day: "D", week: "ddd D", month: "MMM" },
    majorLabels: { minute: "ddd D MMM", hour: "ddd D MMM", weekday: "MMMM YYYY", day: "MMMM YYYY", week: "MMMM YYYY" },
  },
  showCurrentTime: false,
  showWeekScale: true,
  selectable: false,
  editable: { updateTime: true, updateGroup: true },
  itemsAlwaysDraggable: { item: true, range: false },
  snap: (date, scale) => {
    const step = scale === "minute" ? 5 * MINUTE : scale === "hour" ? 15 * MINUTE : HOUR;
    return new Date(Math.round(date / step) * step);
  },
  verticalScroll: true,
  zoomKey: "ctrlKey",
  zoomMin: 2 * HOUR,
  template: itemContent,
  groupTemplate: laneContent,
};

export class PlanTimeline {
  #timeline = null;
  #items = new DataSet();
  #groups = new DataSet();
  #bars = [];
  #chart = null;
  #marks = new Map();
  #links = [];
  #linkPath = document.createElementNS(SVG, "path");
  #classesOf = () => "";
  #isDragging = false;
  #now = 0;
  #lanePx = 0;
  #redraw = () => {};
  #whole = true; // the window follows the plan as it improves, until the planner moves it

  /** `onDrag` and `onDrop` get a bar, a machine and a wall time. */
  constructor(element, { onPick, onDrag, onDrop }) {
    Object.assign(this, { element, onPick, onDrag, onDrop });
  }

  /** `now` is the wall time from which a long plan opens. */
  show(plan, bars, colors, editable, now) {
    this.#now = now;
    this.#redraw = () => this.show(plan, bars, colors, editable, now);
    if (this.#isDragging) return; // it would lose the bar in the planner's hand
    const { groups, items, closed } = layOut(plan, bars, colors, editable);
    this.#chart = plan.chart;
    this.#bars = items;
    this.#sizeLanes(groups);
    replace(this.#groups, groups);
    if (!this.#timeline) this.#create();
    const { start, end } = this.#timeline.getWindow();
    // An item that arrives within the window costs a layout of its own. Those that the window moves onto share one.
    this.#timeline.setWindow(0, DAY, AT_ONCE);
    replace(this.#items, [...items.map((item) => ({ ...item, className: this.#className(item) })), ...closed]);
    this.#timeline.setWindow(...(this.#whole ? this.#opening() : [start, end]), AT_ONCE);
  }

  #create() {
    const [start, end] = this.#opening();
    const placed = ({ bar, group, start: time }) => {
      // A work centre's heading stands for its first machine.
      const lane = this.#groups.get(group).type === "centre" ? group + 1 : group;
      return [bar, this.#groups.get(lane).machine, this.#nextOpen(lane, +time)];
    };
    const onMoving = (item, accept) => {
      this.#isDragging = true;
      this.onDrag(...placed(item));
      accept({ ...item, className: `${item.classes} held` });
    };
    // Where a dropped bar belongs is for the state to say, so the drag itself is always taken back.
    const onMove = (item, accept) =>
      this.onDrop(...placed(item)).finally(() => {
        this.#isDragging = false;
        accept(null);
        this.#redraw();
      });
    const options = { ...OPTIONS, start, end, onMoving, onMove };
    this.#timeline = new Timeline(this.element, this.#items, this.#groups, options);
    // It stays hidden until it is drawn after this event, which by itself takes up to a second.
    this.#timeline.emit("rangechanged", { start, end, byUser: false });
    this.#timeline.on("rangechange", ({ byUser }) => {
      this.#whole &&= !byUser;
    });
    const overlay = document.createElementNS(SVG, "svg");
    overlay.classList.add("links");
    overlay.append(this.#linkPath);
    this.element.querySelector(".vis-itemset").append(overlay);
    this.#timeline.on("changed", () => {
      this.link(this.#links);
      spreadMarks(this.element);
    });
    const gestures = this.#timeline.itemSet.hammer;
    // As it comes, version 8.5 ignores a drag that goes straight up or down, and reports a click after every drag.
    gestures.get("pan").set({ direction: Hammer.DIRECTION_ALL });
    gestures.on("tap", ({ srcEvent }) => {
      const { item, what } = this.#timeline.getEventProperties(srcEvent);
      if (what === "item" || what === "background") this.onPick(this.#bars[item]?.bar ?? null);
    });
    this.#timeline.on("mouseMove", ({ item, group, time }) => {
      const bar = this.#bars[item]?.bar;
      this.element.title = bar ? tooltip(bar) : this.#closedAt(group, time);
    });
  }

  /** A bar that is dropped into closed time starts when its machine next opens. */
  #nextOpen(group, time) {
    const closed = this.#chart.lanes[group - 1].closed.map(({ start, end }) => [wallOf(start), wallOf(end)]);
    return closed.sort(([a], [b]) => a - b).reduce((at, [start, end]) => (start <= at && at < end ? end : at), time);
  }

  #closedAt(group, time) {
    const covers = ({ start, end }) => wallOf(start) <= time && time < wallOf(end);
    const closed = this.#chart.lanes[group - 1]?.closed.find(covers);
    return closed
      ? `${closed.reason ?? (closed.type === "off_shift" ? "Closed" : "Downtime")}\n${spanText(closed)}`
      : "";
  }

  #sizeLanes(groups) {
    const fixed = ({ type, levels }) =>
      type === "centre" ? CENTRE_PX : levels * (["outside", "crew", "order"].includes(type) ? OUTSIDE_PX : WAIT_PX);
    const room = this.element.clientHeight - AXIS_PX - groups.reduce((sum, group) => sum + fixed(group), 0);
    const share = room / groups.filter(({ type }) => type !== "centre").length;
    const height = Math.floor(Math.max(LANE_PX.least, Math.min(LANE_PX.most, share)));
    this.#lanePx = height;
    this.element.style.setProperty("--lane", `${height}px`);
    this.element.style.setProperty("--bar", `${barPx(height)}px`);
    this.element.classList.toggle("dense", height < 46);
  }

  #span() {
    const start = wallOf(this.#chart.start);
    return [start, this.#bars.length ? Math.max(wallOf(this.#chart.end), start + 2 * HOUR) : start + DAY];
  }

  /** The whole plan or, if its bars would be slivers, as much of its beginning as can be read. */
  #opening() {
    const [start, end] = this.#span();
    if (this.#bars.length <= ALWAYS_WHOLE_BARS) return padded(start, end);
    const lengths = this.#bars.filter(({ bar }) => bar.type === "run").map((item) => item.end - item.start);
    const typical = lengths.sort((a, b) => a - b)[lengths.length >> 1];
    const readable = (typical * this.element.clientWidth) / READABLE_BAR_PX;
    if (1.3 * readable >= end - start) return padded(start, end);
    const from = Math.min(Math.max(wallOf(this.#chart.plan_start), this.#now - readable / 8), end - readable);
    return padded(from, from + readable);
  }

  #className(item) {
    return `${item.classes} ${this.#classesOf(item.bar)}`.trim();
  }

  /** `classesOf(bar)` gives further classes. Only the bars whose classes change are drawn again. */
  highlight(classesOf) {
    this.#classesOf = classesOf;
    const wanted = this.#bars.map((item) => ({ id: item.id, className: this.#className(item) }));
    this.#items.update(wanted.filter(({ id, className }) => this.#items.get(id).className !== className));
  }

  /** Arrows, each to the start of one bar from the end of another or, if they overlap, from straight above or below. */
  link(links) {
    this.#links = links;
    const { start, end } = this.#timeline.getWindow();
    const lanes = links.length ? this.element.querySelectorAll(".vis-labelset .vis-label") : [];
    const point = (bar, edge) => {
      const item = this.#bars.find((each) => each.bar === bar);
      const row = item && lanes[item.group - 1];
      const width = this.#linkPath.parentElement.clientWidth;
      return row && [((item[edge] - start) / (end - start)) * width, row.offsetTop + this.#middleOf(item)];
    };
    const arrow = ([x1, y1], [x2, y2]) => `M${x1} ${y1}C${x1 + 14} ${y1} ${x2 - 20} ${y2} ${x2} ${y2}m-6 -4l6 4l-6 4`;
    const ends = links
      .map(([from, to]) => [point(from, "end"), point(to, "start")])
      .filter((both) => both.every(Boolean));
    this.#linkPath.setAttribute("d", ends.map(([[x, y], to]) => arrow([Math.min(x, to[0]), y], to)).join(""));
  }

  /** How far below the top of its lane a bar's middle lies. Work outside is slim, and stacks from where a bar's top is. */
  #middleOf({ bar, level, group }) {
    const [middle, { rows = 1 }] = [this.#lanePx / 2, this.#chart.lanes[group - 1]];
    if (rows > 1) {
      const all = barPx(this.#lanePx) + 4 + (rows - 2) * OUTSIDE_PX;
      return middle - barPx(this.#lanePx) / 2 - 2 + (all * (bar.row + 0.5)) / rows;
    }
    return bar.type === "wait" ? middle - barPx(this.#lanePx) / 2 + (level + 0.5) * OUTSIDE_PX - 1 : middle;
  }

  /** A named line across the lanes, or none. */
  mark(id, label, iso) {
    if (!this.#timeline || this.#marks.get(id) === (iso ? label + iso : undefined)) return;
    if (this.#marks.delete(id)) this.#timeline.removeCustomTime(id);
    if (!iso) return;
    this.#marks.set(id, label + iso);
    this.#timeline.addCustomTime(wallOf(iso), id);
    this.#timeline.setCustomTimeMarker(label, id);
    spreadMarks(this.element);
  }

  /** Scrolls to the first bar that passes the test, unless it is well in view. */
  reveal(test) {
    const item = this.#bars.find(({ bar }) => test(bar));
    if (!item) return;
    const { start, end } = this.#timeline.getWindow();
    this.#revealGroup(item.group);
    const sliver = ((item.end - item.start) / (end - start)) * this.element.clientWidth < 8;
    if (item.start >= start && item.start < end - (end - start) / 20 && !sliver) return;
    const width = sliver ? 20 * (item.end - item.start) : end - start;
    this.#move(item.start - width / 3, item.start + (2 * width) / 3);
  }

  revealLane(name) {
    const index = this.#chart.lanes.findIndex(({ machine, members }) => machine === name || members?.[0] === name);
    if (index >= 0) this.#revealGroup(index + 1, true);
  }

  #revealGroup(group, atTheTop = false) {
    const lanes = this.element.querySelector(".vis-left");
    const lane = lanes.querySelectorAll(".vis-label")[group - 1];
    const below = lane.offsetTop - lanes.scrollTop;
    if (atTheTop) lanes.scrollTop = lane.offsetTop;
    else if (below < 0 || below + lane.offsetHeight > lanes.clientHeight) {
      lanes.scrollTop = lane.offsetTop - lanes.clientHeight / 2;
    }
  }

  zoom(factor) {
    const { start, end } = this.#timeline.getWindow();
    const [middle, half] = [(+start + +end) / 2, ((end - start) / 2) * factor];
    this.#move(middle - half, middle + half);
  }

  pan(share) {
    const { start, end } = this.#timeline.getWindow();
    this.#move(+start + share * (end - start), +end + share * (end - start));
  }

  showDay(wall) {
    this.#move(wall - DAY / 6, wall + DAY);
  }

  fit() {
    this.#move(...padded(...this.#span()));
  }

  #move(start, end) {
    this.#whole = false;
    this.#timeline.setWindow(start, end, AT_ONCE);
  }

  destroy() {
    this.#timeline?.destroy();
  }
}

/** Over several days it opens at midnight, so that the first day's name shows. */
function padded(start, end) {
  const margin = (end - start) / 60;
  return [end - start > 3 * DAY ? start - Math.max(start % DAY, margin / 2) : start - margin, end + margin];
}

/** Of two names that would overlap, the first goes to the left of its line if it can. Else the second gives way. */
function spreadMarks(element) {
  const names = [...element.querySelectorAll(".vis-custom-time-marker")]
    .map((name) => ({ name, line: name.parentElement.offsetLeft, width: name.offsetWidth }))
    .sort((a, b) => a.line - b.line);
  let free = 0;
  for (const [index, { name, line, width }] of names.entries()) {
    const edge = name.parentElement.parentElement.clientWidth;
    const flips =
      line <= edge && line + width > Math.min(edge, names[index + 1]?.line ?? edge) && line - width - 2 >= free;
    const left = flips ? line - width - 2 : line < 0 ? line : Math.max(line, free);
    name.style.left = `${left - line}px`;
    free = Math.max(free, left + width + 2);
  }
}

function replace(dataSet, items) {
  const kept = new Set(items.map(({ id }) => id));
  dataSet.remove(dataSet.getIds().filter((id) => !kept.has(id)));
  dataSet.update(items);
}

import { h } from "../dom.js";
import { capital, title } from "../words.js";
import { isBookingPoint } from "./reading.js";

const MOST_COLORS = 12;

/** It explains only what the chart shows. */
export function legend(chart, bars, colors, isStale) {
  const closed = chart.lanes.flatMap((lane) => lane.closed);
  const ofType = (type) => bars.some((bar) => bar.type === type) || closed.some((each) => each.type === type);
  const setups = bars.filter(({ type }) => type === "setup");
  const waits = new Set(bars.filter(({ type, step }) => type === "wait" && !step).map(({ label }) => label));
  const entries = [
    [setups.some((bar) => bar.start !== bar.end), "bar setup", "Changeover"],
    [setups.some((bar) => bar.start === bar.end), "bar instant", "Change that takes no time"],
    [bars.some(isBookingPoint), "bar booking", "Booking point"],
    [ofType("co_run"), "bar co_run", "Second machine"],
    [bars.some((bar) => bar.type === "staffing" && bar.start === bar.end), "starts", "Starts work that runs alone"],
    [bars.some((bar) => bar.late), "bar run late", "Late"],
    [bars.some((bar) => bar.pinned), "bar run pinned", "Pinned"],
    [bars.some((bar) => bar.frozen), "bar run frozen", "Frozen"],
    [ofType("actual"), "bar actual", "Reported"],
    [bars.some((bar) => bar.running), "bar actual running", "Running, up to now"],
    [bars.some((bar) => bar.segments.length), "bar paused", "Paused"],
    [waits.size > 0, "waiting", (waits.size === 1 && capital([...waits][0])) || "Wait"],
    [bars.some(({ type, step }) => type === "wait" && step), "outside", "Done outside"],
    [true, "before", "Before the plan"],
    [ofType("off_shift"), "off_shift", isStale ? "Closed, as planned" : "Closed"],
    [ofType("downtime"), "downtime", ofType("staffing") ? "Downtime, or away" : "Downtime"],
    [ofType("short_handed"), "short_handed", "Some are away"],
    [
      bars.some((bar) => bar.stoppedBy),
      "bar run blocked",
      `Hit by downtime${ofType("staffing") ? " or an absence" : ""}`,
    ],
  ];
  const entry = (look, words, style) => h("span.entry", h("span.swatch", { class: look, style }), words);
  const labels = Object.keys(colors.fills);
  const means = colors.means && labels.length > 0 && title(colors.means);
  const swatches = () => labels.map((label) => entry("bar run", label, `--fill: ${colors.fills[label]}`));
  return [
    h(
      "div.colors",
      entries.filter(([shown]) => shown).map(([, look, words]) => entry(look, words)),
    ),
    means &&
      (labels.length > MOST_COLORS
        ? `Coloured by ${means.toLowerCase()}`
        : h("div.colors", h("strong", means), swatches())),
  ];
}

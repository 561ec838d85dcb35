import { h } from "../dom.js";
import { title } from "../words.js";
import { fillOf } from "./items.js";

const MOST_COLORS = 12;

/** It explains only what the chart shows. */
export function legend(chart, bars) {
  const closed = chart.lanes.flatMap((lane) => lane.closed);
  const ofType = (type) => bars.some((bar) => bar.type === type) || closed.some((each) => each.type === type);
  const entries = [
    [ofType("setup"), "bar setup", "Changeover"],
    [ofType("co_run"), "bar co_run", "Second machine"],
    [bars.some((bar) => bar.late), "bar run late", "Late"],
    [bars.some((bar) => bar.pinned), "bar run pinned", "Pinned"],
    [bars.some((bar) => bar.frozen), "bar run frozen", "Frozen"],
    [ofType("wait"), "waiting", "Wait"],
    [ofType("off_shift"), "off_shift", "Closed"],
    [ofType("downtime"), "downtime", "Downtime"],
  ];
  const entry = (look, words, style) =>
    h("span.entry", h("span.swatch", { class: look, style }, h("span.words")), words);
  const labels = Object.keys(chart.colors);
  const means = chart.color_means && labels.length > 0 && title(chart.color_means);
  const swatches = () => labels.map((label) => entry("bar run", label, `--fill: ${fillOf(chart, label)}`));
  return [
    entries.filter(([shown]) => shown).map(([, look, words]) => entry(look, words)),
    h("span.spacer"),
    means && (labels.length > MOST_COLORS ? `Coloured by ${means.toLowerCase()}` : [h("strong", means), swatches()]),
  ];
}

// @ts-check
// Work centres: the machines of a `group` stand together, under a lane of their own.

/** @typedef {Omit<Api["Lane"], "type"> & {type: Api["Lane"]["type"] | "centre" | "order", members?: string[]}} Lane */

/**
 * Each work centre where its first machine stood. A centre of one machine needs no heading.
 * @param {Lane[]} lanes
 * @returns {Lane[]}
 */
export function byWorkCentre(lanes) {
  return [...Map.groupBy(lanes, (lane) => lane.group ?? lane).values()].flatMap((own) => {
    if (own.length < 2) return own;
    const members = own.map(({ machine }) => machine);
    return [
      { machine: String(own[0].group), type: "centre", members, group: null, crew: null, closed: [], rows: 1 },
      ...own,
    ];
  });
}

/**
 * The machines and crews whose own name or work centre holds the words, which are in lower case.
 * @param {Lane[]} lanes
 * @param {string} words
 */
export function machinesNamed(lanes, words) {
  const has = (/** @type {string | null | undefined} */ name) => name?.toLowerCase().includes(words);
  return lanes.filter(
    (lane) => (lane.type === "machine" || lane.type === "crew") && (has(lane.machine) || has(lane.group)),
  );
}

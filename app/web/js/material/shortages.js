// @ts-check
// Orders that no plan can supply, told from the others that are left out by the service's sentence.

export const LACKS_MATERIAL = "Lacks material";

/** @param {string} id */
const opening = (id) => `job ${id} is short of `;

/** @param {Api["Unplanned"]} job */
export const lacksMaterial = ({ id, detail }) => detail.startsWith(opening(id));

/**
 * What it lacks, without the way out.
 * @param {Api["Unplanned"]} job
 */
export const shortageText = ({ id, detail }) => `Short of ${detail.slice(opening(id).length).replace(/; [^;]*$/, "")}`;

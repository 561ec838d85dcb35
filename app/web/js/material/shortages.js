// @ts-check
// Orders that no plan can supply.

export const LACKS_MATERIAL = "Lacks material";

/**
 * Whether one of the service's sentences says so of this order.
 * @type {(sentence: string, job: string) => boolean}
 */
export const saysShortage = (sentence, job) => sentence.startsWith(`job ${job} is short of `);

/** @param {Api["Unplanned"]} job */
export const lacksMaterial = ({ id, detail }) => saysShortage(detail, id);

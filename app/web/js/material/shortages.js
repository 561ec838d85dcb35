// @ts-check
// Orders that no plan can supply.

export const LACKS_MATERIAL = "Lacks material";

/** @param {Api["Unplanned"]} job */
export const lacksMaterial = ({ shortage }) => Boolean(shortage);

/** @param {Api["Unplanned"]} job */
export const shortageText = ({ shortage }) => `Short of ${shortage}`;

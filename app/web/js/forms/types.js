// @ts-check
// What the parts of a form hand to each other.

/**
 * @typedef {string | null} Kind of a machine. A plain one has none
 *
 * @typedef {object} Field
 * @property {string} name
 * @property {string} type choice, boolean, moment, day, text, number, list, map, matrix, object or json
 * @property {boolean} [required]
 * @property {string} [description]
 * @property {any} [fallback] what holds when it is left empty
 * @property {any[]} [choices]
 * @property {Field} [item] of a list
 * @property {boolean} [noneDiffers] of a list: an empty one does not mean the same as one that is left out
 * @property {Field[]} [fields] of an object
 * @property {boolean} [isPriced] of a matrix
 * @property {Field} [spread] of a single value: the map or object that may be given instead
 * @property {string} [label] in place of its name
 * @property {Kind[]} [kinds] the kinds of machine that it is for, if not all
 * @property {boolean} [isKind] it has its machine's kind
 * @property {string[]} [machinesIn] of a step: the fields that name its machines
 *
 * @typedef {object} Context
 * @property {string} [zone] the plant's
 * @property {(name: string) => string[]} [suggest] values for the field of that name
 * @property {import("./kinds.js").Machines} [machines]
 * @property {boolean} [required]
 *
 * @typedef {object} Control
 * @property {any} element one element, or an input with its list of suggestions
 * @property {() => any} read undefined when it is left empty. Throws a `Refusal` for what cannot be read
 * @property {(steps: string[]) => Element | undefined} [find] the part that a path within its value leads to
 * @property {(applies: (field: Field) => boolean) => void} [narrow] hides the empty parts that do not apply
 */

export {};

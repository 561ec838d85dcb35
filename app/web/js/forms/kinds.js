// @ts-check
// In a plant with several kinds of machine, a form shows the fields of the kinds that its record is about.

/** @import {Field, Kind} from "./types.js" */

/**
 * @typedef {object} Machines
 * @property {Kind[]} all the kinds that the plant has, and always that of a plain machine
 * @property {(name: string) => Kind[]} named those of a machine, or of a work centre
 */

/** @type {(problem: {machines?: {id: string, group?: string | null, kind?: Kind}[]}) => Machines} */
export function kindsIn({ machines = [] }) {
  /** @param {typeof machines} some */
  const kindsOf = (some) => some.map(({ kind }) => kind ?? null);
  return {
    all: [...new Set([null, ...kindsOf(machines)])],
    named: (name) => kindsOf(machines.filter(({ id, group }) => id === name || group === name)),
  };
}

/**
 * A machine says its own kind, and a step has that of the machines that it names. Until it names one, it is a plain
 * step with every way to name a machine of the plant's.
 * @param {Field} field an object
 * @param {(name: string) => any} entered
 * @param {Machines | undefined} machines
 * @returns {((part: Field) => boolean) | undefined} nothing if the object around it decides
 */
export function ownTest({ fields, machinesIn }, entered, machines) {
  const own = fields?.find(({ isKind }) => isKind);
  if (own) return forKinds([entered(own.name) ?? null]);
  if (!machinesIn || !machines) return undefined;
  const names = machinesIn.map(entered).flatMap((given) => (Array.isArray(given) ? given : Object.keys(given ?? {})));
  const named = names.flatMap(machines.named);
  if (named.length) return forKinds(named);
  return (part) => forKinds(machinesIn.includes(part.name) ? machines.all : [null])(part);
}

/** @type {(kinds: Kind[]) => (field: Field) => boolean} */
export const forKinds = (kinds) => (field) => field.kinds?.some((kind) => kinds.includes(kind)) ?? true;

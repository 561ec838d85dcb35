// @ts-check
// The plant's mapping for one collection, as the planner changes it during an import.

export const NOTE = "";
export const JOINED_ID = "+id";
// One mapping also serves the collection's other sheets: stock and purchases, or routings and bills.
const OF_ANOTHER_LIST = /^(stock$|receipt:|component)/;

/** @typedef {Required<Pick<Api["SheetMapping"], "columns" | "values" | "units">> & Record<string, any>} Body */

/** @type {(entry: string | string[] | undefined) => string[]} */
export const headersOf = (entry) => [entry ?? []].flat();

export class DraftMapping {
  changed = false;
  /** @type {Set<string>} The headers and words whose meaning the planner has not chosen. */
  guessed = new Set();
  /** @type {Set<string>} Each guess is made once, so that the planner can overrule it. */
  #tried = new Set();

  /** @param {Api["SheetMapping"]} [stored] */
  constructor(stored) {
    /** @type {Body} */
    this.body = { columns: {}, values: {}, units: {}, ...structuredClone(stored) };
  }

  get namesColumns() {
    return Object.keys(this.body.columns).length > 0;
  }

  /**
   * @param {string} header
   * @param {string} field
   * @param {Api["Understood"]} sheet
   */
  setColumn(header, field, sheet) {
    const { columns } = this.body;
    const idHeaders = sheet.columns.filter((column) => column.known && column.field === "id").map((c) => c.header);
    const present = new Set(sheet.columns.map((column) => column.header));
    for (const [name, entry] of Object.entries(columns)) {
      const isKept = OF_ANOTHER_LIST.test(name);
      const rest = headersOf(entry).filter((other) => other !== header && (isKept || present.has(other)));
      if (rest.length) columns[name] = rest.length > 1 ? rest : rest[0];
      else delete columns[name];
    }
    if (field === JOINED_ID) columns.id = [...new Set([...idHeaders, header])];
    else columns[field === NOTE ? `meta:${header}` : field] = header;
    delete this.body.units[header];
    this.guessed.delete(header);
    this.#tried.add(header);
    this.changed = true;
  }

  /**
   * @param {Api["SheetWord"]} word
   * @param {string | number} value
   */
  setWord({ field, word }, value) {
    this.body.values[field] = { ...this.body.values[field], [word]: value };
    this.guessed.delete(`${field} ${word}`);
    this.changed = true;
  }

  /**
   * @param {string} header
   * @param {Api["ColumnUnit"]} unit
   */
  setUnit(header, unit) {
    this.body.units[header] = unit;
    this.changed = true;
  }

  /**
   * @param {string} name such as `date_order`
   * @param {string | number} value empty or 0 to say nothing
   */
  set(name, value) {
    this.body[name] = value || undefined;
    this.changed = true;
  }

  forget() {
    this.body = { ...this.body, columns: {}, values: {}, units: {} };
    this.changed = true;
  }

  /**
   * The columns that the service has a guess for, which has not been tried.
   * @param {Api["Understood"]} sheet
   */
  guessable(sheet) {
    return sheet.columns.filter(({ header, suggestion }) => suggestion && !this.#tried.has(header));
  }

  /**
   * Takes the service's guesses at headers and words. Returns whether there were any.
   * @param {Api["Understood"]} sheet
   */
  guess(sheet) {
    const words = (sheet.words ?? []).filter(({ value, suggestion }) => value == null && suggestion != null);
    const fresh = words.filter(({ field, word }) => !Object.hasOwn(this.body.values[field] ?? {}, word));
    const columns = this.guessable(sheet);
    for (const { header, suggestion } of columns) {
      this.setColumn(header, suggestion ?? NOTE, sheet);
      this.guessed.add(header);
    }
    for (const word of fresh) {
      this.setWord(word, word.suggestion ?? "");
      this.guessed.add(`${word.field} ${word.word}`);
    }
    return columns.length + fresh.length > 0;
  }

  /**
   * Today's file shows how it writes numbers and dates. Tomorrow's may not, so that is stored too.
   * Null if the stored mapping says it all.
   * @param {Api["Understood"]} sheet
   */
  toStore(sheet) {
    const { body } = this;
    const shown = { decimal: sheet.decimal ?? body.decimal, date_order: sheet.date_order ?? body.date_order };
    // Between commas a decimal point is taken for granted, so it says nothing of the next file.
    if (sheet.delimiter === "," && !body.decimal && shown.decimal === "point") shown.decimal = undefined;
    const isNews = shown.decimal !== body.decimal || shown.date_order !== body.date_order;
    return this.changed || isNews ? { ...body, ...shown } : null;
  }
}

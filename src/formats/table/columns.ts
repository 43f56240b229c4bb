// How a format describes its table, and what a column's name and cells say of it.

/** An `integer` is written as one. A `whole` number is written like 2.0, and a `spoilt` cell like 2kg. */
export type CellKind = 'missing' | 'word' | 'integer' | 'whole' | 'fraction' | 'list' | 'spoilt';

export interface Column {
  /** Empty for an unnamed column. */
  readonly name: string;
  /** Its place in the table, from 0. */
  readonly at: number;
  /** A mix of words and numbers is `spoilt`, no cell at all `empty`, and what is neither data nor a label `other`. */
  readonly kind: CellKind | 'empty' | 'other';
  /** Whether the file marks it as the index. */
  readonly isIndex?: boolean;
  /** Whether it holds bytes of no stated meaning, which could be the vectors. */
  readonly isOpaque?: boolean;
}

/** Cells as text, one for each row, in batches that are quick to make. */
export type Cells = AsyncIterable<string[]> | Iterable<string[]>;

export interface Table<Each extends Column = Column> {
  format: 'text' | 'JSON' | 'Parquet';
  /** A wide table with no names may leave out its middle, which can only be data. */
  columns: readonly Each[];
  width: number;
  height: number;
  hasNames: boolean;
  /** Whether the file has an index that is none of the columns. */
  hasIndexApart?: boolean;
  /** Whether what is described as the columns could as well be the rows. */
  mayBeTransposed?: boolean;
  cellsOf(column: Each): Cells;
}

const ID_NAME = /^(?:.*[-_. ])?(?:ids?|uuid)$/i;
const CAMEL_CASE_ID_NAME = /[a-z]I[dD]$/;
const TEXT_NAME = /^(?:.*[-_. ])?(?:text|name|title|label|word|token|sentence|description|content)s?$/i;
export const NOTES_NAME = /^(?:.*[-_. ])?(?:note|comment|remark|memo)s?$/i;
export const NO_NAME = /^(?:|unnamed: \d+)$/i;
export const INDEX_NAME = /^(?:idx|index)$/i;

export function isIdName(name: string): boolean {
  return ID_NAME.test(name) || CAMEL_CASE_ID_NAME.test(name);
}

export function isTextName(name: string): boolean {
  return TEXT_NAME.test(name) || NOTES_NAME.test(name);
}

/** Whether a column of this name is seldom data. */
export function isLabelName(name: string): boolean {
  return isIdName(name) || isTextName(name) || NO_NAME.test(name) || INDEX_NAME.test(name);
}

export function isNumberKind(kind: Column['kind']): boolean {
  return kind === 'integer' || kind === 'whole' || kind === 'fraction';
}

/** Finds the kind of a column from its cells, one at a time. */
export class ColumnSurvey {
  readonly name: string;
  readonly #counts = { missing: 0, word: 0, integer: 0, whole: 0, fraction: 0, list: 0, spoilt: 0 };
  /** Under a name such as `title`, a cell like 1984 or "2 Fast" among words is a word too. */
  readonly #isNamedAsText: boolean;

  constructor(name: string) {
    this.name = name;
    this.#isNamedAsText = isTextName(name);
  }

  add(kind: CellKind): void {
    this.#counts[kind]++;
  }

  /** Whether the column is one of numbers whatever follows, so that later cells need no look. */
  get isSettled(): boolean {
    return this.#counts.fraction > 0 && this.#counts.list === 0 && !this.#isNamedAsText;
  }

  get kind(): Column['kind'] {
    const { missing, word, integer, whole, fraction, list, spoilt } = this.#counts;
    // A column of notes may hold a list here and there.
    if (list > 0 && list >= word) return 'list';
    if (this.#isNamedAsText && word + spoilt >= Math.max(1, integer + whole + fraction)) return 'word';
    if (fraction > 0) return 'fraction';
    if (spoilt > 0 || (word > 0 && integer + whole > 0)) return 'spoilt';
    if (word > 0) return 'word';
    if (whole > 0) return 'whole';
    if (integer > 0) return 'integer';
    return missing > 0 ? 'missing' : 'empty';
  }
}

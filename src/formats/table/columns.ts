// What the columns of a table are for: data, or labels of the rows. The rules are the same in every format.

/** An `integer` is written as one. A `whole` number is written like 2.0, and a `spoilt` cell like 2kg. */
export type CellKind = 'missing' | 'word' | 'integer' | 'whole' | 'fraction' | 'list' | 'spoilt';

export interface Column {
  /** Empty for an unnamed column. */
  readonly name: string;
  /** The kind that speaks for its cells. A mix of words and numbers is `spoilt`, and no cell at all `empty`. */
  readonly kind: CellKind | 'empty';
}

const ID_NAME = /^(?:.*[-_. ])?(?:ids?|uuid)$/i;
const CAMEL_CASE_ID_NAME = /[a-z]I[dD]$/;
const VECTOR_NAME = /embedding|^vec(?:tor)?s?$/i;
const INDEX_NAME = /^(?:idx|index)$/i;
const TEXT_NAME = /^(?:.*[-_. ])?(?:text|name|title|label|word|token|sentence|description|content)s?$/i;

/** Finds the kind of a column from its cells, one at a time. */
export class ColumnSurvey implements Column {
  readonly name: string;
  readonly #counts: Record<CellKind, number> = {
    missing: 0,
    word: 0,
    integer: 0,
    whole: 0,
    fraction: 0,
    list: 0,
    spoilt: 0,
  };

  /** Under a name such as `title`, a cell like 1984 among words is a word too. */
  readonly #isNamedAsText: boolean;

  constructor(name: string) {
    this.name = name;
    this.#isNamedAsText = TEXT_NAME.test(name);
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
    if (this.#isNamedAsText && word > 0 && word >= integer + whole + fraction) return 'word';
    if (fraction > 0) return 'fraction';
    if (spoilt > 0 || (word > 0 && integer + whole > 0)) return 'spoilt';
    if (word > 0) return 'word';
    if (whole > 0) return 'whole';
    if (integer > 0) return 'integer';
    return missing > 0 ? 'missing' : 'empty';
  }
}

export function isIdName(name: string): boolean {
  return ID_NAME.test(name) || CAMEL_CASE_ID_NAME.test(name);
}

/** A column of fractions is data even under such a name, like the drain current Id. */
export function holdsIds({ name, kind }: Column): boolean {
  return kind !== 'fraction' && kind !== 'list' && isIdName(name);
}

/** pandas writes its index with no name, and calls it `Unnamed: 0` once it has read that back. */
export function isIndexReadBack({ name, kind }: Column): boolean {
  return kind !== 'fraction' && kind !== 'list' && /^unnamed: 0(?:\.\d+)?$/i.test(name);
}

/** Whether this was meant to hold the vectors, in a form that is not read, such as base64. */
export function holdsUnreadVectors({ name, kind }: Column): boolean {
  return (kind === 'word' || kind === 'spoilt') && VECTOR_NAME.test(name);
}

/** Whether this may be the index of a filtered table, which pandas writes under that name. */
export function mayBeIndex({ name, kind }: Column): boolean {
  return kind === 'integer' && INDEX_NAME.test(name);
}

/**
 * The columns that could be the data of a table with a list column, or none if it has no such column.
 * Integers beside a list are ids or counts, so a list with only those beside it is the one candidate.
 */
export function candidatesBesideLists<Each extends Column>(columns: readonly Each[]): Each[] {
  if (!columns.some(({ kind }) => kind === 'list')) return [];
  return columns.filter(
    ({ name, kind }) => kind === 'list' || ((kind === 'fraction' || kind === 'whole') && !isIdName(name)),
  );
}

/** Chooses, among the columns that are not data, the one that names the rows best. */
export function labelColumn<Each extends Column>(others: readonly Each[]): Each | undefined {
  return (
    others.find(({ name, kind }) => kind !== 'list' && isIdName(name)) ??
    others.find(mayBeIndex) ??
    others.find(({ kind }) => kind === 'word' || kind === 'spoilt') ??
    others.find(({ kind }) => kind === 'integer')
  );
}

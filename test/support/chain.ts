/** The second difference on a line, as a program gives it. Conjugate gradient takes up to `rows` iterations on it. */
export function chain(rows: number) {
  const indptr = Int32Array.from({ length: rows + 1 }, (_, row) =>
    Math.min(Math.max(3 * row - 1, 0), 3 * rows - 2),
  );
  const indices = Int32Array.from(
    { length: 3 * rows - 2 },
    (_, at) => Math.floor((at + 1) / 3) + ((at + 1) % 3) - 1,
  );
  const data = Float64Array.from(indices, (_, at) => (at % 3 === 0 ? 2 : -1));
  return { rows, columns: rows, indptr, indices, data };
}

/** The same as a Matrix Market file, with any diagonal. */
export function chainFile(rows: number, diagonal: number = 2): string {
  const lines = Array.from(
    { length: rows - 1 },
    (_, at) => `${at + 2} ${at + 1} -1\n${at + 2} ${at + 2} ${diagonal}\n`,
  );
  return `%%MatrixMarket matrix coordinate real symmetric\n${rows} ${rows} ${2 * rows - 1}\n1 1 ${diagonal}\n${lines.join('')}`;
}

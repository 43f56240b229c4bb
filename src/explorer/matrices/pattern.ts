import type { StoredMatrix } from '../../api/matrices.ts';
import { matrixIn } from '../../client/matrix-files.ts';
import type { SparseMatrix } from '../../common/inputs.ts';
import { PRECISION_COLOURS } from '../../samples/colours.ts';
import { element } from '../dom.ts';
import { send } from '../service.ts';
import { bytesText } from '../words.ts';
import { bytesOf, shapeText } from './stored.ts';

const MAX_BYTES = 50_000_000;
const MAX_DOTS = 320;

/** Where a sparse matrix has its entries, or why that is not drawn. It takes the whole matrix to know. */
export async function patternOf(matrix: StoredMatrix, signal: AbortSignal): Promise<HTMLElement[]> {
  if (bytesOf(matrix) > MAX_BYTES) {
    const reason = `Its pattern is not drawn: that would fetch ${bytesText(bytesOf(matrix))}, and the page stops at ${bytesText(MAX_BYTES)}. Download it, and use a tool such as Matplotlib's spy.`;
    return [element('p', 'hint note', reason)];
  }
  const reply = await send({ method: 'GET', path: `v1/matrices/${matrix.id}/data` }, signal);
  const { rows, columns, indptr, indices } = matrixIn(reply) as SparseMatrix;
  const step = Math.ceil(Math.max(rows, columns) / MAX_DOTS);
  const canvas = element('canvas', 'pattern');
  [canvas.width, canvas.height] = [Math.ceil(columns / step), Math.ceil(rows / step)];
  canvas.role = 'img';
  canvas.ariaLabel = `The places of the entries in the ${shapeText(matrix)} matrix`;
  const pen = canvas.getContext('2d') as CanvasRenderingContext2D;
  pen.fillStyle = PRECISION_COLOURS.double;
  const isDrawn = new Uint8Array(canvas.width * canvas.height);
  for (let row = 0, at = 0; row < rows; row++) {
    for (const end = Number(indptr[row + 1]); at < end; at++) {
      const [across, down] = [Math.floor(Number(indices[at]) / step), Math.floor(row / step)];
      if (!isDrawn[down * canvas.width + across]) pen.fillRect(across, down, 1, 1);
      isDrawn[down * canvas.width + across] = 1;
    }
  }
  const meaning = step === 1 ? 'an entry' : `a block of ${step} × ${step} that has an entry`;
  return [canvas, element('p', 'hint', `Each dot is ${meaning}.`)];
}

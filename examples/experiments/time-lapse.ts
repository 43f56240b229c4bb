import { crc32, deflateSync } from 'node:zlib';
import * as Plot from '@observablehq/plot';
import { COMPONENT_PRECISIONS, componentPrecisions, qdotSync } from 'qdot';
import { PRECISION_COLOURS } from '../../src/samples/colours.ts';
import { AS_IN_THE_PAPER, hpccg, type Mesh } from './hpccg.ts';
import { figure } from './plot.ts';

const COLUMNS = 6;

/** `solve` only counts the precisions, so this repeats its iteration to see where on the mesh they lie. */
async function framesOf(
  mesh: Mesh,
  tolerance: number,
): Promise<Record<'squares' | 'products', Uint8Array[]>> {
  const { matrix, b } = await hpccg(mesh);
  const { iterations } = await matrix.solve(b, {
    ...AS_IN_THE_PAPER,
    selection: 'paper',
    dotTolerance: tolerance,
  });
  const [squares, products]: [Uint8Array[], Uint8Array[]] = [[], []];
  const dot = (x: Float64Array, y: Float64Array): number => {
    const result = qdotSync(x, y, { selection: 'paper', tolerance });
    (x === y ? squares : products).push(componentPrecisions(x, y, result));
    return result.value;
  };
  for (let [r, p, before] = [b, b, Number.POSITIVE_INFINITY]; products.length < iterations; ) {
    const square = dot(r, r);
    p = r.map((element, i) => element + (square / before) * p[i]!);
    const q = matrix.dotSync(p, { selection: 'exact' }).values;
    const step = square / dot(p, q);
    [r, before] = [r.map((element, i) => element - step * q[i]!), square];
  }
  return { squares, products };
}

/** Each component's precision at its place on a flat mesh, under the paper's rule, as a solve goes on. */
export async function timeLapse(mesh: Mesh, tolerance: number): Promise<string> {
  const [nx, ny] = mesh;
  const { squares, products } = await framesOf(mesh, tolerance);
  const iterations = Array.from({ length: COLUMNS }, (_, column) =>
    Math.ceil(((column + 1) * products.length) / COLUMNS),
  );
  const panel = (title: string, frame: Uint8Array) => ({
    title,
    marginLeft: 34,
    marginRight: 16,
    x: { label: 'mesh x', domain: [0, nx], ticks: 2 },
    y: { label: 'mesh y', domain: [0, ny], ticks: 2 },
    marks: [
      Plot.image([pngOf(frame, nx, ny)], {
        src: (url: string) => url,
        frameAnchor: 'middle',
        // The frame's side, one pixel to a point of the paper's mesh.
        width: 100,
        imageRendering: 'pixelated',
      }),
    ],
  });
  const panels = [
    ...iterations.map((k) => panel(`r·r, iteration ${k}`, squares[k - 1]!)),
    ...iterations.map((k) => panel(`p·Ap, iteration ${k}`, products[k - 1]!)),
  ];
  return figure({ colours: PRECISION_COLOURS, panels, columns: COLUMNS, height: 166 });
}

/** A data URL of a PNG whose palette is the precisions' colours, with the first row at the bottom. */
function pngOf(precisions: Uint8Array, width: number, height: number): string {
  const word = (value: number): Buffer => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
  const chunk = (type: string, ...parts: Uint8Array[]): Buffer => {
    const body = Buffer.concat([Buffer.from(type), ...parts]);
    return Buffer.concat([word(body.length - type.length), body, word(crc32(body))]);
  };
  const palette = COMPONENT_PRECISIONS.map((name) => Buffer.from(PRECISION_COLOURS[name].slice(1), 'hex'));
  // Each row starts with a 0, for no filter.
  const rows = Array.from({ length: height }, (_, row) =>
    Uint8Array.of(0, ...precisions.subarray(row * width, (row + 1) * width)),
  );
  const eightBitsIndexed = Uint8Array.of(8, 3, 0, 0, 0);
  const png = Buffer.concat([
    Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
    chunk('IHDR', word(width), word(height), eightBitsIndexed),
    chunk('PLTE', ...palette),
    chunk('IDAT', deflateSync(Buffer.concat(rows.reverse()))),
    chunk('IEND'),
  ]);
  return `data:image/png;base64,${png.toString('base64')}`;
}

// From the two fields to a call of /v1/dot.

import { wholeBodyType } from '../../client/bodies.ts';
import type { Reply } from '../../client/reply.ts';
import { QdotError, reasonOf } from '../../common/errors.ts';
import { type Call, type Content, type Query, withOptions } from '../call.ts';
import type { Entry } from '../file-field.ts';
import { headOf, readingsOf, send } from '../service.ts';

/** A call that names the data, and the reply to it with some options. */
export type Answered = [pair: Call, reply: Reply];

const PATH = 'v1/dot';
const SQUARE = { y: 'x' };
/** How a reading ends where at most one axis is longer than 1. */
const VECTOR_SHAPE = /\((1, )*\d*(, 1)*,?\)$/;

/** A lone file is read as the command reads it, for both vectors. Only one that holds a single vector gives x·x. */
export async function sendPair(x: Entry, y: Entry, options: Query, signal: AbortSignal): Promise<Answered> {
  const attempt = async (pair: Call): Promise<Answered> => [
    pair,
    await send(withOptions(pair, options), signal),
  ];
  const { content, choices = {} } = x;
  if (!content)
    throw new QdotError('invalid_input', 'x is empty: drop a file, or paste numbers', { vector: 'x' });
  if (y.content) return attempt(twoParts(content, choices, y.content, y.choices ?? {}));

  const query = { ...y.choices, ...choices };
  const square: Call = { path: PATH, query: { ...query, ...SQUARE }, parts: { x: content } };
  const isOneVector = choices.dtype || (typeof content === 'string' && /^[^\n{]*$/.test(content.trim()));
  if (query.y === 'x' || (isOneVector && !query.y)) return attempt(square);

  const name = content instanceof File ? content.name : 'x.txt';
  const wholeType = wholeBodyType(await headOf(new Blob([content]), 'x'), { name, format: query.format });
  try {
    return await attempt({ path: PATH, query, parts: { x: content }, wholeType });
  } catch (error) {
    if (query.y || !(error instanceof QdotError) || error.code !== 'invalid_input') throw error;
    const { place, remedies = [] } = error;
    if (remedies.length === 1 && remedies[0]?.y === 'x') return attempt(square);
    // A single row or record also fails as a table of x and y.
    if (!place.vector && remedies.every((remedy) => /^\d+$/.test(String(remedy.x)))) {
      const answered = await attempt(square).catch(() => undefined);
      if (answered && VECTOR_SHAPE.test(readingsOf(answered[1]).x ?? '')) return answered;
    }
    const maySquare = place.option === 'y' || remedies[0]?.x === '1';
    // The note goes beside x, whose file it is about.
    const details = {
      ...place,
      vector: 'x' as const,
      remedies: maySquare ? [...remedies, SQUARE] : remedies,
    };
    throw new QdotError(error.code, reasonOf(error), details);
  }
}

function twoParts(x: Content, ofX: Query, y: Content, ofY: Query): Call {
  const [{ dtype: xDtype, ...forX }, { dtype: yDtype, ...forY }] = [ofX, ofY];
  const option = Object.keys(forX).find((name) => name in forY && forX[name] !== forY[name]);
  if (option) {
    const message = `${option} is ${forX[option]} for x and ${forY[option]} for y, but one call reads both files in the same way`;
    throw new QdotError('invalid_option', message, { vector: 'y', option });
  }
  // Files of one name from two folders must differ in the curl command.
  const isNamesake = x instanceof File && y instanceof File && x.name === y.name;
  const parts = { x, y: isNamesake ? new File([y], `y-${y.name}`) : y };
  return { path: PATH, query: { ...forX, ...forY, xDtype, yDtype }, parts };
}

import * as api from '../../api/search.ts';
import { QdotError } from '../../common/errors.ts';
import { takenPlaces } from '../../common/operands.ts';
import { searchContents } from '../../requests/contents.ts';
import { type Found, type LabelOf, type SearchScope, searchRequestOf } from '../../search/request.ts';
import { searchStored } from '../../search/stored.ts';
import { SMALL_BYTES } from '../body/buffer-pool.ts';
import { declaredLength } from '../body/headers.ts';
import * as examples from '../examples.ts';
import { LongReply, listsPieces, listTextBytes, objectPieces } from '../long-reply.ts';
import { computingRoute } from '../route.ts';
import { STORE_FIRST } from './matrices.ts';

/** Labels go out in pieces of about this many characters. */
const PIECE_LENGTH = 2 ** 14;

export const searchRoute = computingRoute({
  url: '/v1/search',
  operationId: 'search',
  examples: examples.search,
  tag: 'Stored matrices',
  usesStorage: true,
  summary: 'Find the true best rows for each query',
  description: `${STORE_FIRST} The answer is the one that scoring every row exactly would give, on every machine.`,
  options: api.searchRequestSchema,
  contents: searchContents,
  body: { json: api.searchJsonBodySchema, form: api.searchFormSchema },
  reply: {
    description: 'A list of rows and a list of scores for each query.',
    schema: api.searchResultSchema,
    npy: {
      holds:
        'a float64 array of shape (2, queries, length of a list): rows, then scores. Row −1 and NaN pad a short list',
      fields: ['rowsByBits', 'backend'],
    },
  },
  async find(query, { headers }, { storage }) {
    // The search looks its matrices up itself, so a second look pays only before a long upload.
    if ((declaredLength(headers) ?? Number.POSITIVE_INFINITY) <= SMALL_BYTES) return;
    for (const id of api.matricesField.safeParse(query.get('matrices')).data ?? []) await storage().find(id);
  },
  async compute(arrays, options, { storage, scope, prefersNpy }) {
    const searchScope: SearchScope = {
      get signal() {
        return scope.signal;
      },
      inTurn: (pairs, work) => scope.inTurn(pairs, work),
      async reserve({ bytes, entries }) {
        try {
          await scope.reserve(bytes);
          if (!prefersNpy) await scope.reserveHeap(listTextBytes(2 * entries));
          // The garbage collector would free an ordinary array long after the request had stopped counting it.
          return await scope.allocateNumbers(2 * entries);
        } catch (error) {
          throw withAdvice(error, `the reply has room for ${entries} rows`);
        }
      },
      allocate: (bytes) => scope.allocate(bytes),
      reserveHeap: (bytes) => scope.reserveHeap(bytes),
    };
    const found = await searchStored(
      storage(),
      options.matrices,
      searchRequestOf(arrays, options),
      searchScope,
    );
    const { queries, table, rows, scores, rowsByBits, backend } = found;
    const labelOf = prefersNpy
      ? undefined
      : await found.readLabels?.().catch((error: unknown) => {
          throw withAdvice(error, 'the reply has too much text in its labels');
        });
    const lists = {
      rows: listsPieces(rows, queries, scores),
      scores: listsPieces(scores, queries, scores),
      ...(labelOf && { labels: labelPieces(found, labelOf) }),
    };
    const result = new LongReply({
      shape: [2, queries, found.length],
      table,
      summary: { rowsByBits, backend },
      json: objectPieces(lists, { backend }),
    });
    return { result, outcome: { backend } };
  },
});

/** A refusal for memory speaks of the request, which here may be a few bytes. */
function withAdvice(error: unknown, cause: string): unknown {
  if (!(error instanceof QdotError && error.code === 'body_too_large')) return error;
  return new QdotError(error.code, `${error.message}: ${cause}, so send fewer queries or lower k`);
}

function* labelPieces({ queries, length, rows, scores }: Found, labelOf: LabelOf): Generator<string> {
  let piece = '[';
  for (let query = 0; query < queries; query++) {
    const first = query * length;
    const end = first + takenPlaces(scores, first, length);
    piece += query > 0 ? ',[' : '[';
    for (let at = first; at <= end; at++) {
      piece += at === end ? ']' : (at > first ? ',' : '') + JSON.stringify(labelOf(rows[at] as number));
      if (piece.length < PIECE_LENGTH) continue;
      yield piece;
      piece = '';
    }
  }
  yield `${piece}]`;
}

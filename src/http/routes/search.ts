import * as api from '../../api/search.ts';
import { searchContents } from '../../requests/contents.ts';
import { type SearchScope, searchRequestOf } from '../../search/request.ts';
import { searchStored } from '../../search/stored.ts';
import { SMALL_BYTES } from '../body/buffer-pool.ts';
import { declaredLength } from '../body/headers.ts';
import { LongReply, listsPieces, listTextBytes, objectPieces } from '../long-reply.ts';
import { computingRoute } from '../route.ts';
import { STORE_FIRST } from './matrices.ts';

export const searchRoute = computingRoute({
  url: '/v1/search',
  operationId: 'search',
  tag: 'Stored matrices',
  usesStorage: true,
  summary: 'Find the true best rows for each query',
  description: `${STORE_FIRST} The answer is the one that scoring every row exactly would give, on every machine.`,
  options: api.searchRequestSchema,
  contents: searchContents,
  body: { json: api.searchJsonBodySchema, files: { form: api.searchFormSchema, csv: '1,0.5,-1\n0,1,0\n' } },
  reply: {
    description: 'A list of rows and a list of scores for each query.',
    schema: api.searchResultSchema,
    example: api.EXAMPLE_SEARCH,
    npy: {
      holds: 'a float64 array of shape (2, queries, length of a list): rows, then scores',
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
        await scope.reserve(bytes);
        if (!prefersNpy) await scope.reserveHeap(listTextBytes(2 * entries));
        // The garbage collector would free an ordinary array long after the request had stopped counting it.
        return scope.allocateNumbers(2 * entries);
      },
    };
    const { table, rows, scores, rowsByBits, backend, ...found } = await searchStored(
      storage(),
      options.matrices,
      searchRequestOf(arrays, options),
      searchScope,
    );
    const lists = { rows: listsPieces(rows, found.queries), scores: listsPieces(scores, found.queries) };
    const result = new LongReply({
      shape: [2, found.queries, found.length],
      table,
      summary: { rowsByBits, backend },
      json: objectPieces(lists, { backend }),
    });
    return { result, outcome: { backend } };
  },
});

// Stored matrices as the commands see them: in a data folder, or on a service.

import { existsSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import type { Command } from 'commander';
import type { MatrixDotResult } from '../api/calls.ts';
import { type MatrixList, type ProductOptions, productFields, type StoredMatrix } from '../api/matrices.ts';
import { type SearchResult, searchFields } from '../api/search.ts';
import type { Info } from '../api/status.ts';
import { npyFile } from '../client/bodies.ts';
import { ClientMatrices, pathOf } from '../client/matrices.ts';
import { documentOf, productOf, type Reply, unexpected } from '../client/reply.ts';
import { type Call, Transport } from '../client/transport.ts';
import type { MatrixArray, MatrixToStore } from '../common/array.ts';
import { QdotError } from '../common/errors.ts';
import { fileOf, streamsOf } from '../common/matrix-file.ts';
import { NPY_MEDIA_TYPE, NPZ_MEDIA_TYPE } from '../common/names.ts';
import { isSparseMatrix, type MatrixSize, type SparseElements } from '../common/sparse.ts';
import type { Vector } from '../common/vector.ts';
import { sharedEngine } from '../library/engine.ts';
import { type Operations, operationsIn } from '../library/operations.ts';
import { labelledResultOf } from '../library/search.ts';
import { fitsInMemory } from '../matrices/load.ts';
import type { Picked } from '../matrices/read-back.ts';
import { MatrixStore } from '../matrices/store.ts';
import { fitsInBody } from '../requests/store-contents.ts';
import type { SearchRequest } from '../search/request.ts';
import { searchStored } from '../search/stored.ts';
import { readSettings } from '../settings.ts';
import type { Save } from './download.ts';
import { FileError } from './failure.ts';
import { addServiceFlags, requireUrlBeside } from './flags.ts';
import type { ComputeFlags } from './job.ts';
import { Progress } from './progress.ts';
import { heldSource, type Source } from './source.ts';
import { formBodyOf, upload } from './upload.ts';

/** Unlike the library and the client, these copy no array, since a file's may fill most of the memory. */
export interface Store extends Pick<MatrixStore, 'delete' | 'describe' | 'survey' | 'labels'> {
  /** These do copy their vectors. */
  operations: Operations;
  store(matrix: MatrixToStore<MatrixArray>): Promise<StoredMatrix>;
  fitsDense(size: MatrixSize): Promise<boolean>;
  save(id: string, rows: Picked, save: Save): Promise<void>;
  multiply(id: string, x: Vector, options: ProductOptions): Promise<MatrixDotResult>;
  search(ids: string[], request: SearchRequest): Promise<SearchResult>;
}

export type StoreFlags = Omit<ComputeFlags, 'shardBytes'> & { dataDir?: string; json?: boolean } & Record<
    string,
    unknown
  >;

export function addStoreFlags(command: Command): Command {
  command
    .optionsGroup('Output:')
    .option('--json', "Print the API's reply.")
    .option('-q, --quiet', 'Print only the result.')
    .helpOption('-h, --help', 'Show this help.')
    .optionsGroup('In a data folder:')
    .option('--data-dir <folder>', 'Use the matrices that are stored in this folder.');
  return addServiceFlags(command).hook('preAction', requireUrlBeside);
}

/** Only a command that stores may create the folder. For any other, a missing one is a mistake in its name. */
export async function openStore(
  flags: StoreFlags,
  mayCreate: boolean = false,
  isTimeUp?: () => boolean,
): Promise<Store> {
  const { url, dataDir } = flags;
  if (url !== undefined && dataDir === undefined) return onService(url, flags);
  if (url !== undefined || !dataDir) {
    const received = url === undefined ? 'neither' : 'both';
    throw new QdotError('invalid_option', `expected --url or --data-dir, received ${received}`);
  }
  if (!mayCreate && !existsSync(dataDir)) throw new FileError(dataDir, 'no such directory');
  return inFolder(dataDir, isTimeUp);
}

async function inFolder(dataDir: string, isTimeUp?: () => boolean): Promise<Store> {
  const { QDOT_MAX_MATRIX_MEMORY_BYTES, QDOT_MAX_DATA_BYTES } = process.env;
  const { limits } = readSettings({ QDOT_MAX_MATRIX_MEMORY_BYTES, QDOT_MAX_DATA_BYTES });
  const sizes = { maxMemoryBytes: limits.maxMatrixMemoryBytes, maxDiskBytes: limits.maxDataBytes };
  const store = await MatrixStore.open(sharedEngine(), { dataDir, ...sizes });
  const search: Store['search'] = async (ids, request) =>
    labelledResultOf(await searchStored(store, ids, request));
  const save: Store['save'] = (id, rows, write) =>
    store.download(id, rows, (matrix) => write(fileOf(matrix, crc32).chunks()));
  const fitsDense: Store['fitsDense'] = async (size) =>
    fitsInMemory({ ...size, layout: 'dense' }, sizes.maxMemoryBytes);
  return Object.assign(store, { search, save, fitsDense, operations: operationsIn(store, isTimeUp) });
}

/** The command's other options were for reading its files, and would not suit the bytes that it sends. */
export function declaredIn(fields: object, options: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(options).filter(([name]) => name in fields));
}

function onService(url: string, { apiKey, timeout = Number.POSITIVE_INFINITY, quiet }: StoreFlags): Store {
  const transport = new Transport(url, { apiKey: apiKey || undefined, timeoutMs: 1000 * timeout });

  async function post(
    call: Pick<Call, 'path' | 'query' | 'headers'>,
    name: string,
    array: Vector | SparseElements,
    more: Record<string, Source> = {},
  ): Promise<Reply> {
    const [part, format] = isSparseMatrix(array)
      ? [{ label: name, fileName: name, ...fileOf(streamsOf(array), crc32) }, { layout: 'sparse' }]
      : [heldSource(name, name, [array.bytes]), { format: 'raw', dtype: array.dtype }];
    const body = formBodyOf({ [name]: part, ...more });
    const progress = quiet ? undefined : new Progress(body.size, process.stderr);
    const given = Object.entries({ ...call.query, ...format }).filter(([, value]) => value !== undefined);
    const fetch: Call['fetch'] = (target, request) =>
      upload(target, request, body, (sent) => progress?.show(sent));
    return transport
      .send({ ...call, method: 'POST', query: Object.fromEntries(given), fetch }, {})
      .finally(() => progress?.clear());
  }

  const client = new ClientMatrices(transport);
  return {
    operations: client,
    describe: (id) => client.describe(id),
    async store(matrix) {
      const { name, labels } = matrix;
      const more = labels && {
        labels: heldSource('labels', 'labels.json', [Buffer.from(JSON.stringify(labels))]),
      };
      const query = {
        name,
        keepLabels: labels && true,
        columns: isSparseMatrix(matrix) ? undefined : matrix.shape[1],
      };
      return documentOf<StoredMatrix>(
        await post({ path: 'v1/matrices', query }, 'matrix', matrix, more),
        'id',
      );
    },
    async fitsDense(size) {
      const { limits } = documentOf<Info>(await transport.ask('GET', 'v1/info', {}), 'limits');
      return fitsInBody(limits)(size);
    },
    async save(id, rows, write) {
      // The reply goes to the file as it arrives, and the transport sees only a refusal's body.
      const streaming: Call['fetch'] = async (target, request) => {
        const response = await fetch(target, request);
        if (!response.ok || !response.body) return response;
        const { status, headers } = response;
        if (![NPY_MEDIA_TYPE, NPZ_MEDIA_TYPE].includes(headers.get('content-type') ?? ''))
          throw unexpected({
            url: target.href,
            status,
            headers,
            bytes: new Uint8Array(await response.arrayBuffer()),
          });
        await write(response.body);
        return new Response();
      };
      await transport.send(
        { method: 'GET', path: `${pathOf(id)}/data`, query: rows ? { rows } : {}, fetch: streaming },
        {},
      );
    },
    labels: (id, rows) => client.labels(id, { rows }),
    survey: async () => documentOf<MatrixList>(await transport.ask('GET', 'v1/matrices', {}), 'matrices'),
    delete: (id) => client.delete(id),
    async multiply(id, x, options) {
      const query = declaredIn(productFields, options);
      return productOf(
        await post({ path: `${pathOf(id)}/dot`, query, headers: { accept: NPY_MEDIA_TYPE } }, 'x', x),
      );
    },
    async search(matrices, { queries, only, except, columns, byRow, ...settings }) {
      const more: Record<string, Source> = {};
      for (const [name, numbers] of Object.entries({ only, except }))
        if (numbers) more[name] = heldSource(name, `${name}.npy`, npyFile(numbers));
      const query = {
        matrices,
        ...declaredIn(searchFields, settings),
        columns: columns || undefined,
        byRow: byRow || undefined,
      };
      return documentOf<SearchResult>(await post({ path: 'v1/search', query }, 'x', queries, more), 'scores');
    },
  };
}

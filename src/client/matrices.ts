import type {
  DownloadOptions,
  EigenvalueOptions,
  ListOptions,
  Matrices,
  MatrixDotOptions,
  MatrixDotResult,
  MatrixDotsOptions,
  MatrixDotsResult,
  NeighborsOptions,
  PairsOptions,
  PairsResult,
  ResidualOptions,
  ResidualResult,
  SearchOptions,
  SolveOptions,
  StoreOptions,
} from '../api/calls.ts';
import type { MatrixList, StoredMatrix } from '../api/matrices.ts';
import type { SearchResult } from '../api/search.ts';
import type { Eigenpair, Solution } from '../api/solvers.ts';
import { checkCallback, invalidOption } from '../common/given-options.ts';
import type { DenseMatrix, MatrixInput, SparseMatrix, VectorInput } from '../common/inputs.ts';
import { isId, notFound } from '../common/matrix-id.ts';
import { readLabelsOption, readRowsOption } from '../common/matrix-operands.ts';
import { NDJSON_MEDIA_TYPE, NPY_MEDIA_TYPE } from '../common/names.ts';
import { readOperand, readRows, readSearchArrays } from '../common/operands.ts';
import { type Collection, collectionOf } from '../jobs/job.ts';
import { neighbors } from '../jobs/neighbors.ts';
import { pairs } from '../jobs/pairs.ts';
import { rawBody, searchBody, vectorsBody } from './bodies.ts';
import { matrixIn, storeBody } from './matrix-files.ts';
import { type RequestOptions, requireKnown, splitArrayOptions, splitOptions } from './options.ts';
import { documentOf, productOf, productsOf, type Reply, residualOf, solvedOf, unexpected } from './reply.ts';
import type { Call, Transport } from './transport.ts';

const ROUTE = 'v1/matrices';

/** The matrices that a service stores. */
export class ClientMatrices implements Matrices {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  async store(
    matrix: MatrixInput | SparseMatrix,
    options: StoreOptions & RequestOptions = {},
  ): Promise<StoredMatrix> {
    const [request, own] = splitOptions(options);
    requireKnown(own, ['columns', 'layout', 'name', 'labels', 'keepLabels']);
    const { columns, labels, keepLabels, ...kept } = own;
    // In a query, anything would pass for a string.
    if (kept.name !== undefined && typeof kept.name !== 'string')
      throw invalidOption('name', 'a string', kept.name);
    const { body, query } = await storeBody(matrix, columns, readLabelsOption(labels, keepLabels));
    const call: Call = { method: 'POST', path: ROUTE, query: { ...query, ...kept }, body };
    return documentOf<StoredMatrix>(await this.#transport.send(call, request), 'columns');
  }

  async list(options: ListOptions & RequestOptions = {}): Promise<StoredMatrix[]> {
    const [request, query] = splitOptions(options);
    requireKnown(query, ['limit', 'after']);
    const reply = await this.#transport.send({ method: 'GET', path: ROUTE, query }, request);
    return documentOf<MatrixList>(reply, 'matrices').matrices;
  }

  async describe(id: string, options: RequestOptions = {}): Promise<StoredMatrix> {
    return documentOf<StoredMatrix>(await this.#transport.ask('GET', pathOf(id), options), 'columns');
  }

  async delete(id: string, options: RequestOptions = {}): Promise<void> {
    const reply = await this.#transport.ask('DELETE', pathOf(id), options);
    if (reply.status !== 204) throw unexpected(reply);
  }

  async download(
    id: string,
    options: DownloadOptions & RequestOptions = {},
  ): Promise<DenseMatrix | SparseMatrix> {
    return matrixIn(await this.#readBack(`${pathOf(id)}/data`, options));
  }

  async labels(id: string, options: DownloadOptions & RequestOptions = {}): Promise<string[]> {
    return documentOf<{ labels: string[] }>(await this.#readBack(`${pathOf(id)}/labels`, options), 'labels')
      .labels;
  }

  #readBack(path: string, options: DownloadOptions & RequestOptions): Promise<Reply> {
    const [request, own] = splitOptions(options);
    requireKnown(own, ['rows']);
    const rows = readRowsOption(own.rows);
    return this.#transport.send({ method: 'GET', path, query: rows ? { rows } : {} }, request);
  }

  async dot(
    id: string,
    x: VectorInput,
    options: MatrixDotOptions & RequestOptions = {},
  ): Promise<MatrixDotResult> {
    const [request, own] = splitArrayOptions(options);
    const operand = readOperand(x, 'x');
    const call: Call = {
      method: 'POST',
      path: `${pathOf(id)}/dot`,
      query: { ...own, format: 'raw', dtype: operand.dtype },
      headers: { accept: NPY_MEDIA_TYPE },
      body: rawBody(operand),
    };
    return productOf(await this.#transport.send(call, request));
  }

  async dots(
    id: string,
    x: MatrixInput,
    options: MatrixDotsOptions & RequestOptions = {},
  ): Promise<MatrixDotsResult> {
    const [request, { columns, ...own }] = splitArrayOptions(options);
    const vectors = readRows(x, columns, 'x');
    const call: Call = {
      method: 'POST',
      path: `${pathOf(id)}/dots`,
      query: {
        ...own,
        format: 'raw',
        dtype: vectors.dtype,
        ...(vectors.shape[1] > 0 && { columns: vectors.shape[1] }),
      },
      headers: { accept: NPY_MEDIA_TYPE },
      body: rawBody(vectors),
    };
    return productsOf(await this.#transport.send(call, request));
  }

  async residual(
    id: string,
    x: VectorInput,
    b: VectorInput,
    options: ResidualOptions & RequestOptions = {},
  ): Promise<ResidualResult> {
    const [request, query] = splitArrayOptions(options);
    const call: Call = {
      method: 'POST',
      path: `${pathOf(id)}/residual`,
      query,
      headers: { accept: NPY_MEDIA_TYPE },
      ...vectorsBody({ x, b }),
    };
    return residualOf(await this.#transport.send(call, request));
  }

  async solve(id: string, b: VectorInput, options: SolveOptions & RequestOptions = {}): Promise<Solution> {
    return solvedOf<Solution>(await this.#iterate(`${pathOf(id)}/solve`, { b }, options));
  }

  async eigenvalue(id: string, options: EigenvalueOptions & RequestOptions = {}): Promise<Eigenpair> {
    return solvedOf<Eigenpair>(await this.#iterate(`${pathOf(id)}/eigenvalue`, {}, options));
  }

  /** It always streams, since neither a proxy nor the time-out then takes a long solve for a dead one. */
  #iterate(
    path: string,
    vectors: { b?: VectorInput },
    options: EigenvalueOptions & RequestOptions,
  ): Promise<Reply> {
    const [request, { x0, onProgress, ...query }] = splitArrayOptions(options);
    const call: Call = {
      method: 'POST',
      path,
      query,
      headers: { accept: NDJSON_MEDIA_TYPE },
      onProgress: checkCallback('onProgress', onProgress),
      ...vectorsBody({ ...vectors, ...(x0 !== undefined && { x0 }) }),
    };
    return this.#transport.send(call, request);
  }

  async search(
    ids: string | readonly string[],
    queries: MatrixInput,
    options: SearchOptions & RequestOptions = {},
  ): Promise<SearchResult> {
    const [request, { only, except, columns, ...own }] = splitArrayOptions(options);
    const { body, query } = searchBody(
      readSearchArrays(queries, { only, except, columns, byRow: own.byRow }),
    );
    const call: Call = {
      method: 'POST',
      path: 'v1/search',
      query: { ...own, ...query, matrices: ids },
      body,
    };
    return documentOf<SearchResult>(await this.#transport.send(call, request), 'scores');
  }

  /** `timeoutMs` and `retries` apply to each of its requests, as in `pairs`. */
  async neighbors(
    ids: string | readonly string[],
    options: NeighborsOptions & RequestOptions = {},
  ): Promise<SearchResult> {
    const [request, own] = splitOptions(options);
    return neighbors(await this.#collection(ids, request), own);
  }

  async pairs(ids: string | readonly string[], options: PairsOptions & RequestOptions): Promise<PairsResult> {
    const [request, own] = splitOptions(options);
    return pairs(await this.#collection(ids, request), own);
  }

  #collection(ids: string | readonly string[], request: RequestOptions): Promise<Collection> {
    const list = Array.isArray(ids)
      ? [...ids]
      : String(ids)
          .split(',')
          .map((id) => id.trim());
    return collectionOf(
      list,
      (id) => this.describe(id, request),
      (queries, options) => this.search(list, queries, { ...options, ...request }),
    );
  }
}

/** Checked here, since a URL would resolve an id such as ".." to another route. */
export function pathOf(id: string): string {
  if (typeof id === 'string' && isId(id)) return `${ROUTE}/${id}`;
  throw notFound(id);
}

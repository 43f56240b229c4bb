import { NPY_MEDIA_TYPE } from '../formats/product-headers.ts';
import { readMatrix } from '../library/matrix-operand.ts';
import type {
  Matrices,
  MatrixDotOptions,
  MatrixDotResult,
  MatrixInput,
  MatrixOptions,
  StoredMatrix,
} from '../library/matrix-types.ts';
import { readOperand } from '../library/operands.ts';
import type { VectorInput } from '../library/types.ts';
import { notFound } from '../matrices/failures.ts';
import { isId } from '../matrices/format.ts';
import { type RequestOptions, requireKnown, splitOptions } from './options.ts';
import { blobOf } from './pair-body.ts';
import { productOf } from './product-reply.ts';
import { documentOf, type Reply, unexpected } from './reply.ts';
import type { Call, Transport } from './transport.ts';

const ROUTE = 'v1/matrices';

/** The matrices that a service stores. */
export class ClientMatrices implements Matrices {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  async store(matrix: MatrixInput, options: MatrixOptions & RequestOptions = {}): Promise<StoredMatrix> {
    const [request, own] = splitOptions(options);
    requireKnown(own, ['columns']);
    const operand = readMatrix(matrix, own.columns);
    const query = { format: 'raw', dtype: operand.dtype, columns: operand.shape[1] };
    const reply = await this.#transport.send(
      { method: 'POST', path: ROUTE, query, body: blobOf(operand) },
      request,
    );
    return documentOf<StoredMatrix>(reply, 'columns');
  }

  async list(options: RequestOptions = {}): Promise<StoredMatrix[]> {
    return documentOf<{ matrices: StoredMatrix[] }>(await this.#ask('GET', ROUTE, options), 'matrices')
      .matrices;
  }

  async describe(id: string, options: RequestOptions = {}): Promise<StoredMatrix> {
    return documentOf<StoredMatrix>(await this.#ask('GET', pathOf(id), options), 'columns');
  }

  async delete(id: string, options: RequestOptions = {}): Promise<void> {
    const reply = await this.#ask('DELETE', pathOf(id), options);
    if (reply.status !== 204) throw unexpected(reply);
  }

  async dot(
    id: string,
    x: VectorInput,
    options: MatrixDotOptions & RequestOptions = {},
  ): Promise<MatrixDotResult> {
    const [request, own] = splitOptions(options);
    requireKnown(own, ['tolerance', 'absTolerance', 'backend']);
    const operand = readOperand(x, 'x');
    const call: Call = {
      method: 'POST',
      path: `${pathOf(id)}/dot`,
      query: { ...own, format: 'raw', dtype: operand.dtype },
      headers: { accept: NPY_MEDIA_TYPE },
      body: blobOf(operand),
    };
    return productOf(await this.#transport.send(call, request));
  }

  #ask(method: Call['method'], path: string, options: RequestOptions): Promise<Reply> {
    const [request, own] = splitOptions(options);
    requireKnown(own, []);
    return this.#transport.send({ method, path }, request);
  }
}

/** Checked here, since a URL would resolve an id such as ".." to another route. */
function pathOf(id: string): string {
  if (typeof id === 'string' && isId(id)) return `${ROUTE}/${id}`;
  throw notFound(id);
}

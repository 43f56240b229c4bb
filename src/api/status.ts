import { z } from 'zod';
import { BACKEND_CHOICES, CUDA_ABSENCES, INSTRUCTION_SETS } from '../common/names.ts';
import { named } from './schemas.ts';

export const healthSchema = named('Health', z.object({ status: z.literal('ok').describe('Always `ok`.') }));

const limit = (description: string): z.ZodInt => z.int().min(1).describe(description);

const deviceSchema = z.object({
  index: z.int().min(0).describe("CUDA's number for it."),
  name: z.string().describe('Its model.'),
  computeCapability: z.string().describe('Such as `8.0`.'),
  memoryBytes: z.int().min(0).describe('All of its memory.'),
  fault: z.string().optional().describe('Why it is not used.'),
});

export const infoSchema = z.object({
  version: z.string().describe('The version of qdot.'),
  defaultBackend: z.enum(BACKEND_CHOICES).describe('The backend of requests that name none.'),
  backends: z
    .object({
      cpu: z
        .object({
          available: z.literal(true).describe('The CPU is always available.'),
          instructionSet: z.enum(INSTRUCTION_SETS).describe('The kernels in use. All give the same bits.'),
          threads: z.int().min(1).describe('The threads that share each pass.'),
        })
        .describe('The CPU backend.'),
      cuda: z
        .object({
          available: z.boolean().describe('Whether `backend=cuda` can be used.'),
          reason: z.enum(CUDA_ABSENCES).optional().describe('Why it cannot.'),
          detail: z.string().optional().describe('The particulars of that reason, and what to do.'),
          devices: z.array(deviceSchema).describe('The visible devices.'),
          minPairs: z
            .int()
            .min(0)
            .describe(
              '`auto` uses a device for products and searches from this size, and for uploaded vectors only if `QDOT_CUDA_MIN_PAIRS` sets it.',
            ),
        })
        .describe('The CUDA backend.'),
    })
    .describe('Where a dot product can be computed.'),
  storesMatrices: z.boolean().describe('Whether `QDOT_DATA_DIR` is set, which turns on `/v1/matrices`.'),
  limits: z
    .object({
      maxBodyBytes: limit('The largest body, set by `QDOT_MAX_BODY_BYTES`.'),
      maxTextBytes: limit('The largest JSON body, set by `QDOT_MAX_TEXT_BYTES`.'),
      maxCombineBytes: limit('The largest body of `/v1/shards/combine`, set by `QDOT_MAX_COMBINE_BYTES`.'),
      maxInflightBytes: limit('The memory that requests share, set by `QDOT_MAX_INFLIGHT_BYTES`.'),
      maxMatrixMemoryBytes: limit('The memory for loaded matrices, set by `QDOT_MAX_MATRIX_MEMORY_BYTES`.'),
      maxDataBytes: limit('The most that the data folder holds, set by `QDOT_MAX_DATA_BYTES`.'),
      maxQueuedRequests: z
        .int()
        .min(0)
        .describe('How many requests may wait for memory, set by `QDOT_MAX_QUEUED_REQUESTS`.'),
      queueTimeoutMs: limit('The longest wait for memory, set by `QDOT_QUEUE_TIMEOUT_MS`.'),
      minUploadBytesPerSecond: limit(
        'The lowest rate of an upload, set by `QDOT_MIN_UPLOAD_BYTES_PER_SECOND`.',
      ),
      uploadIdleMs: limit('How far an upload may fall behind that rate, set by `QDOT_UPLOAD_IDLE_MS`.'),
      uploadTimeoutMs: limit('The longest upload, set by `QDOT_UPLOAD_TIMEOUT_MS`.'),
      maxSolveMs: limit(
        'The time after which a solver returns the x that it has, set by `QDOT_MAX_SOLVE_MS`.',
      ),
      maxParts: limit('The most parts of a multipart body.'),
      maxPartHeaderBytes: limit('The most bytes of headers for one part.'),
      maxJsonDepth: limit('The deepest nesting of JSON.'),
      maxJsonContainers: limit('The most arrays and objects in a JSON body.'),
      maxJsonStringBytes: limit('The longest JSON string.'),
      maxJsonKeys: limit('The most keys in a JSON body.'),
      maxJsonKeyBytes: limit('The longest JSON key.'),
      maxHeaderBytes: limit('The most bytes of URL and headers.'),
      headersTimeoutMs: limit('The time for the headers to arrive.'),
      discardMs: limit('How long a refused body is read and dropped before its connection is closed.'),
    })
    .describe('Past these a request is refused, with the name of the limit.'),
});
named('Info', infoSchema);

export type Health = z.infer<typeof healthSchema>;
export type Info = z.infer<typeof infoSchema>;

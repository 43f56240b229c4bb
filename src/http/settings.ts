import { constants } from 'node:buffer';
import { z } from 'zod';
import { INSTRUCTION_SETS } from '../engine/addon.ts';
import { describe } from '../formats/describe.ts';
import { BACKEND_CHOICES } from '../qdot/options.ts';
import { defaultInflightBytes, defaultMatrixMemoryBytes } from './admission/memory-budget.ts';
import { expectation } from './issues.ts';

const LOG_LEVELS = ['fatal', 'error', 'warn', 'info', 'debug', 'trace', 'silent'] as const;

/** Past this, setTimeout fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

function integer(min: number, max: number): z.ZodType<number, string> {
  const error = `expected an integer from ${min} to ${max}`;
  return z
    .string()
    .refine((text) => /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max, { error })
    .transform(Number);
}

const apiKeys = z
  .string()
  .transform((list) =>
    list
      .split(',')
      .map((key) => key.trim())
      .filter(Boolean),
  )
  .refine((keys) => keys.length > 0, {
    error: 'expected at least one key, received none; unset it to serve without keys',
  })
  .refine((keys) => keys.every((key) => /^[!-~]+$/.test(key)), {
    error:
      'expected keys of visible ASCII characters between commas, received one with a space or another character',
  });

// Not strict: Kubernetes sets QDOT_PORT and the like for a Service named qdot.
const settingsSchema = z
  .object({
    HOST: z.string().default('127.0.0.1'),
    PORT: integer(0, 65_535).default(8080),
    LOG_LEVEL: z.enum(LOG_LEVELS).default('info'),
    QDOT_API_KEYS: apiKeys.optional(),
    QDOT_STOP_DELAY_MS: integer(0, 20_000).default(1000),
    QDOT_BACKEND: z.enum(BACKEND_CHOICES).default('auto'),
    QDOT_THREADS: integer(1, 1024).optional(),
    QDOT_CPU: z.enum(INSTRUCTION_SETS).optional(),
    QDOT_CUDA_MIN_PAIRS: integer(0, Number.MAX_SAFE_INTEGER).optional(),
    QDOT_MAX_BODY_BYTES: integer(1, constants.MAX_LENGTH).default(2 ** 31),
    QDOT_MAX_TEXT_BYTES: integer(1, constants.MAX_STRING_LENGTH).default(2 ** 23),
    QDOT_MAX_COMBINE_BYTES: integer(1, constants.MAX_LENGTH).default(2 ** 29),
    QDOT_MAX_INFLIGHT_BYTES: integer(1, Number.MAX_SAFE_INTEGER).default(() => defaultInflightBytes()),
    QDOT_DATA_DIR: z.string().optional(),
    QDOT_MAX_MATRIX_MEMORY_BYTES: integer(1, Number.MAX_SAFE_INTEGER).default(() =>
      defaultMatrixMemoryBytes(),
    ),
    QDOT_MAX_DATA_BYTES: integer(1, Number.MAX_SAFE_INTEGER).default(2 ** 36),
    QDOT_MAX_QUEUED_REQUESTS: integer(0, 4096).default(128),
    QDOT_QUEUE_TIMEOUT_MS: integer(1, LONGEST_TIMER_MS).default(10_000),
    QDOT_MIN_UPLOAD_BYTES_PER_SECOND: integer(1, Number.MAX_SAFE_INTEGER).default(2 ** 16),
    QDOT_UPLOAD_IDLE_MS: integer(1, LONGEST_TIMER_MS).default(10_000),
    QDOT_UPLOAD_TIMEOUT_MS: integer(1, LONGEST_TIMER_MS).default(300_000),
  })
  .transform((env) => ({
    host: env.HOST,
    port: env.PORT,
    logLevel: env.LOG_LEVEL,
    apiKeys: env.QDOT_API_KEYS,
    stopDelayMs: env.QDOT_STOP_DELAY_MS,
    dataDir: env.QDOT_DATA_DIR,
    engine: {
      backend: env.QDOT_BACKEND,
      threads: env.QDOT_THREADS,
      instructionSet: env.QDOT_CPU,
      cudaMinPairs: env.QDOT_CUDA_MIN_PAIRS,
    },
    limits: {
      maxBodyBytes: env.QDOT_MAX_BODY_BYTES,
      maxTextBytes: Math.min(env.QDOT_MAX_TEXT_BYTES, env.QDOT_MAX_BODY_BYTES),
      maxCombineBytes: Math.min(env.QDOT_MAX_COMBINE_BYTES, env.QDOT_MAX_BODY_BYTES),
      maxInflightBytes: env.QDOT_MAX_INFLIGHT_BYTES,
      maxMatrixMemoryBytes: env.QDOT_MAX_MATRIX_MEMORY_BYTES,
      maxDataBytes: env.QDOT_MAX_DATA_BYTES,
      maxQueuedRequests: env.QDOT_MAX_QUEUED_REQUESTS,
      queueTimeoutMs: env.QDOT_QUEUE_TIMEOUT_MS,
      minUploadBytesPerSecond: env.QDOT_MIN_UPLOAD_BYTES_PER_SECOND,
      uploadIdleMs: env.QDOT_UPLOAD_IDLE_MS,
      uploadTimeoutMs: env.QDOT_UPLOAD_TIMEOUT_MS,
    },
  }));

export type Settings = z.output<typeof settingsSchema>;
export type Limits = Settings['limits'];
export type Environment = Readonly<Record<string, string | undefined>>;

/**
 * Throws with one line for each bad setting. An empty value counts as unset, except for the keys,
 * where a secret that failed to load would leave the service open.
 */
export function readSettings(env: Environment): Settings {
  const parsed = settingsSchema.safeParse(
    Object.fromEntries(Object.entries(env).filter(([name, value]) => value || name === 'QDOT_API_KEYS')),
  );
  if (parsed.success) return parsed.data;
  const lines = parsed.error.issues.map((issue) => {
    const name = String(issue.path[0]);
    if (name === 'QDOT_API_KEYS') return `setting ${name}: ${issue.message}`;
    return `setting ${name}: ${expectation(issue)}, received ${describe(env[name])}`;
  });
  throw new Error(lines.join('\n'));
}

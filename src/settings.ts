import { constants } from 'node:buffer';
import { totalmem } from 'node:os';
import { z } from 'zod';
import { expectation } from './api/options.ts';
import { describe } from './common/describe.ts';
import { BACKEND_CHOICES, INSTRUCTION_SETS } from './common/names.ts';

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

const commaSeparated = z.string().transform((list) =>
  list
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean),
);

const apiKeys = commaSeparated
  .refine((keys) => keys.length > 0, {
    error: 'expected at least one key, received none; unset it to serve without keys',
  })
  .refine((keys) => keys.every((key) => /^[!-~]+$/.test(key)), {
    error:
      'expected keys of visible ASCII characters between commas, received one with a space or another character',
  });

/** As a browser writes it in the header Origin, or undefined for anything more or less than an origin. */
function originOf(text: string): string | undefined {
  if (text === '*') return text;
  if (!/^[a-z][\w+.-]*:\/\/[^/\\?#@*\s]+\/?$/i.test(text) || !URL.canParse(text)) return undefined;
  const { protocol, host } = new URL(text);
  return `${protocol}//${host}`;
}

const origins = commaSeparated
  .refine((list) => list.every(originOf), {
    error: 'expected * or origins such as https://example.com:8443 between commas, with no path or wildcard',
  })
  .transform((list) => list.map(originOf) as string[]);

const count = (max: number = Number.MAX_SAFE_INTEGER): z.ZodType<number, string> => integer(1, max);

/** A setting whose help ends with its default. */
function preset<Value extends string | number>(
  schema: z.ZodType<Value, string>,
  value: NoInfer<Value>,
  help: string,
): z.ZodType<Value> {
  return schema.default(value as z.util.NoUndefined<Value>).describe(`${help} (${value})`);
}

/** Every setting, with its line for `qdot serve --help`. */
export const SETTING_FIELDS = {
  HOST: preset(z.string(), '127.0.0.1', 'the address to listen on'),
  PORT: preset(integer(0, 65_535), 8080, '0 takes a free port'),
  LOG_LEVEL: preset(z.enum(LOG_LEVELS), 'info', LOG_LEVELS.join(', ')),
  QDOT_API_KEYS: apiKeys.optional().describe('comma-separated Bearer keys for /v1 and /metrics (none)'),
  QDOT_CORS_ORIGINS: origins
    .default([])
    .describe('comma-separated origins whose pages may call, or * (none)'),
  QDOT_STOP_DELAY_MS: preset(integer(0, 20_000), 1000, 'how long the port stays open after SIGTERM'),
  QDOT_BACKEND: preset(z.enum(BACKEND_CHOICES), 'auto', BACKEND_CHOICES.join(', ')),
  QDOT_THREADS: count(1024).optional().describe('threads for each pass (the cores available)'),
  QDOT_CPU: z
    .enum(INSTRUCTION_SETS)
    .optional()
    .describe(`${INSTRUCTION_SETS.join(', ')} (the best found)`),
  QDOT_CUDA_MIN_PAIRS: integer(0, Number.MAX_SAFE_INTEGER)
    .optional()
    .describe('the size from which auto uses a GPU (16777216 for stored matrices; never for uploads)'),
  QDOT_REQUIRE_CUDA: preset(z.enum(['true', 'false']), 'false', 'true: run only with a working GPU'),
  QDOT_MAX_BODY_BYTES: preset(count(constants.MAX_LENGTH), 2 ** 31, 'the largest body'),
  QDOT_MAX_TEXT_BYTES: preset(count(constants.MAX_STRING_LENGTH), 2 ** 28, 'the largest JSON or text'),
  QDOT_MAX_COMBINE_BYTES: preset(count(constants.MAX_LENGTH), 2 ** 29, 'the largest list of shards'),
  QDOT_MAX_INFLIGHT_BYTES: count()
    .default(() => defaultInflightBytes())
    .describe('memory for all requests (half of what is available)'),
  QDOT_MAX_QUEUED_REQUESTS: preset(integer(0, 4096), 128, 'how many may wait for that memory'),
  QDOT_QUEUE_TIMEOUT_MS: preset(count(LONGEST_TIMER_MS), 10_000, 'how long each may wait'),
  QDOT_MIN_UPLOAD_BYTES_PER_SECOND: preset(count(), 2 ** 16, 'the slowest upload'),
  QDOT_UPLOAD_IDLE_MS: preset(count(LONGEST_TIMER_MS), 10_000, 'how far one may fall behind that rate'),
  QDOT_UPLOAD_TIMEOUT_MS: preset(count(LONGEST_TIMER_MS), 300_000, 'the longest upload'),
  QDOT_MAX_SOLVE_MS: preset(count(), 240_000, 'how long a solve runs before it returns the x that it has'),
  QDOT_DATA_DIR: z.string().optional().describe('the folder of stored matrices (none: nothing is stored)'),
  QDOT_MAX_DATA_BYTES: preset(count(), 2 ** 36, 'the most that it may hold'),
  QDOT_MAX_MATRIX_MEMORY_BYTES: count()
    .default(() => defaultMatrixMemoryBytes())
    .describe('memory for loaded matrices (a quarter of what is available)'),
};

// Not strict: Kubernetes sets QDOT_PORT and the like for a Service named qdot.
const settingsSchema = z.object(SETTING_FIELDS).transform((env) => ({
  host: env.HOST,
  port: env.PORT,
  logLevel: env.LOG_LEVEL,
  apiKeys: env.QDOT_API_KEYS,
  corsOrigins: env.QDOT_CORS_ORIGINS,
  stopDelayMs: env.QDOT_STOP_DELAY_MS,
  dataDir: env.QDOT_DATA_DIR,
  engine: {
    backend: env.QDOT_BACKEND,
    threads: env.QDOT_THREADS,
    instructionSet: env.QDOT_CPU,
    cudaMinPairs: env.QDOT_CUDA_MIN_PAIRS,
    requireCuda: env.QDOT_REQUIRE_CUDA === 'true',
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
    maxSolveMs: env.QDOT_MAX_SOLVE_MS,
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

/** What the process needs beside QDOT_MAX_INFLIGHT_BYTES. */
export const PROCESS_BYTES = 512 * 2 ** 20;

/** Where no limit is set, Node reports 0, nothing or a vast number, by its version and the kernel's. */
export function defaultInflightBytes(
  containerBytes: number | undefined = process.constrainedMemory(),
  machineBytes: number = totalmem(),
): number {
  return Math.floor(Math.min(containerBytes || machineBytes, machineBytes) / 2);
}

/** A quarter of the memory, beside the half that requests share. */
export function defaultMatrixMemoryBytes(): number {
  return Math.floor(defaultInflightBytes() / 2);
}

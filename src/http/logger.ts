import {
  type FastifyBaseLogger,
  type FastifyInstance,
  type FastifyRequest,
  type FastifyServerOptions,
  LogController,
} from 'fastify';
import { QdotError } from '../common/errors.ts';
import type { Engine } from '../engine/engine.ts';
import type { Settings } from '../settings.ts';
import type { LogOutput } from './log-output.ts';

const QUOTED_OR_NUMBER = /["'`].*["'`]|(?<![A-Za-z\d])-?\d[-+.\de]*/gs;

/** Fastify's own lines hold the URL, where a caller may have put a key. */
class LogWithoutUrls extends LogController {
  override headersAlreadySent(_error: unknown, { id, log }: FastifyRequest): void {
    log.warn({ reqId: id }, 'a reply was sent twice');
  }
}

export function loggerOptions(
  level: Settings['logLevel'],
  stream: LogOutput,
): Pick<FastifyServerOptions, 'logger' | 'logController' | 'childLoggerFactory'> {
  return {
    logger: {
      level,
      stream,
      serializers: { err: errorForLog, req: ({ method }) => ({ method }) },
    },
    logController: new LogWithoutUrls({ disableRequestLogging: true }),
    // A request has one line, which names its id, so a child logger for each would be wasted.
    childLoggerFactory: (logger: FastifyBaseLogger) => logger,
  };
}

/** An unforeseen error may quote the input, so its numbers, quotations and own fields stay out. */
export function errorForLog(thrown: unknown): { type: string; message: string; stack: string } {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  const { name, message, stack = '' } = error;
  const isFromDevice = error instanceof QdotError && error.code === 'device_fault';
  const frames = stack
    .replace(message, '')
    .split('\n')
    .filter((line) => line.startsWith('    at '));
  return {
    type: name,
    message: isFromDevice ? message : message.replace(QUOTED_OR_NUMBER, '…'),
    stack: frames.join('\n'),
  };
}

/** Makes the lines that the output drops known, in the metrics at once and in the log when it moves again. */
export function reportDroppedLines({ log, metrics }: FastifyInstance, output: LogOutput): void {
  metrics.total('log_lines_dropped', 'Lines that standard output could not take.', () => output.droppedLines);
  output.onRecovery = (dropped) =>
    log.warn({ dropped }, 'dropped the lines that standard output could not take');
}

/** Says at start what will compute, and later each fault, since one that the CPU mends shows nowhere else. */
export function logEngine({ log }: FastifyInstance, engine: Engine): void {
  engine.on('deviceFault', (fault) => log.error({ err: fault }, 'device fault'));
  if (!engine.expectsDevices) {
    const backends = { cpu: engine.cpuInfo };
    log.info({ defaultBackend: 'cpu', backends }, 'CUDA is left alone until a request asks for it');
    return;
  }
  const { info } = engine;
  const { reason, devices } = info.backends.cuda;
  const isSuspect = devices.some(({ fault }) => fault) || reason === 'driver too old';
  log[isSuspect ? 'warn' : 'info'](info, reason ? `CUDA is not available: ${reason}` : 'CUDA is available');
}

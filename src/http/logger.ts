import {
  type FastifyBaseLogger,
  type FastifyRequest,
  type FastifyServerOptions,
  LogController,
} from 'fastify';
import { QdotError } from '../errors.ts';
import { batchedOutput } from './log-output.ts';
import type { Settings } from './settings.ts';

const QUOTED_OR_NUMBER = /["'`].*["'`]|(?<![A-Za-z\d])-?\d[-+.\de]*/gs;

/** Fastify's own lines hold the URL, where a caller may have put a key. */
class LogWithoutUrls extends LogController {
  override headersAlreadySent(_error: unknown, { id, log }: FastifyRequest): void {
    log.warn({ reqId: id }, 'a reply was sent twice');
  }
}

export function loggerOptions(
  level: Settings['logLevel'],
): Pick<FastifyServerOptions, 'logger' | 'logController' | 'childLoggerFactory'> {
  return {
    logger: {
      level,
      stream: batchedOutput(),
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

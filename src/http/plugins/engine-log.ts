import type { FastifyInstance } from 'fastify';
import type { Engine } from '../../engine/engine.ts';

/** Says at start what will compute, and later each fault, since one that the CPU mends shows nowhere else. */
export function logEngine({ log }: FastifyInstance, engine: Engine): void {
  const { info } = engine;
  const { reason, devices } = info.backends.cuda;
  const isSuspect = devices.some(({ fault }) => fault) || reason === 'driver too old';
  log[isSuspect ? 'warn' : 'info'](info, reason ? `CUDA is not available: ${reason}` : 'CUDA is available');
  engine.on('deviceFault', (fault) => log.error({ err: fault }, 'device fault'));
}

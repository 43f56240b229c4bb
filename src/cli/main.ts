#!/usr/bin/env node
import { Command } from 'commander';
import { VERSION } from '../version.ts';

const SETTINGS_HELP = `
Settings are environment variables:
  HOST, PORT           where to listen (127.0.0.1, 8080)
  LOG_LEVEL            fatal, error, warn, info, debug, trace or silent (info)
  QDOT_API_KEYS        comma-separated Bearer keys for /v1 and /metrics (none)
  QDOT_STOP_DELAY_MS   how long the port stays open after SIGTERM (1000)
  QDOT_BACKEND         auto, cpu or cuda (auto)
  QDOT_THREADS         threads for each pass (the cores available)
  QDOT_CPU             avx512, avx2 or portable (the best found)
  QDOT_CUDA_MIN_PAIRS  the size from which auto uses a GPU (16777216)
  QDOT_MAX_BODY_BYTES  the largest body (2 GiB)
  QDOT_MAX_TEXT_BYTES  the largest JSON body (8 MiB)
  QDOT_MAX_INFLIGHT_BYTES           the memory that requests share (half of all)
  QDOT_MAX_QUEUED_REQUESTS          how many may wait for it (128)
  QDOT_QUEUE_TIMEOUT_MS             how long they may wait (10000)
  QDOT_MIN_UPLOAD_BYTES_PER_SECOND  the lowest rate of an upload (65536)
  QDOT_UPLOAD_IDLE_MS               how far it may fall behind that rate (10000)
  QDOT_UPLOAD_TIMEOUT_MS            the longest upload (300000)`;

const program = new Command('qdot')
  .description('Approximate dot products with a proven error bound')
  .version(VERSION);

program
  .command('serve')
  .description('start the HTTP service')
  .addHelpText('after', SETTINGS_HELP)
  .action(async (): Promise<void> => {
    // Loaded here, so that --help needs neither Fastify nor the addon.
    const { serve } = await import('../http/server.ts');
    await serve(process.env);
  });

try {
  await program.parseAsync();
} catch (error) {
  console.error(`qdot: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}

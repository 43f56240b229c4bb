import type { Command } from 'commander';

const SETTINGS_HELP = `
Settings are environment variables, here with their defaults:
  HOST                      the address to listen on (127.0.0.1)
  PORT                      0 takes a free port (8080)
  LOG_LEVEL                 fatal, error, warn, info, debug, trace or silent (info)
  QDOT_API_KEYS             comma-separated Bearer keys for /v1 and /metrics (none)
  QDOT_STOP_DELAY_MS        how long the port stays open after SIGTERM (1000)

  QDOT_BACKEND              auto, cpu or cuda (auto)
  QDOT_THREADS              threads for each pass (the cores available)
  QDOT_CPU                  avx512, avx2 or portable (the best found)
  QDOT_CUDA_MIN_PAIRS       the size from which auto uses a GPU (16777216)

  QDOT_MAX_BODY_BYTES       the largest body (2147483648)
  QDOT_MAX_TEXT_BYTES       the largest JSON or text (8388608)
  QDOT_MAX_COMBINE_BYTES    the largest list of shards (536870912)
  QDOT_MAX_INFLIGHT_BYTES   memory for all requests (a share of what is available)
  QDOT_MAX_QUEUED_REQUESTS  how many may wait for that memory (128)
  QDOT_QUEUE_TIMEOUT_MS     how long each may wait (10000)
  QDOT_MIN_UPLOAD_BYTES_PER_SECOND
                            the slowest upload (65536)
  QDOT_UPLOAD_IDLE_MS       how far one may fall behind that rate (10000)
  QDOT_UPLOAD_TIMEOUT_MS    the longest upload (300000)

  QDOT_DATA_DIR             the folder of stored matrices (none: nothing is stored)
  QDOT_MAX_DATA_BYTES       the most that it may hold (68719476736)
  QDOT_MAX_MATRIX_MEMORY_BYTES
                            memory for loaded matrices (a quarter of what is available)

Example:
  PORT=9000 QDOT_THREADS=4 qdot serve`;

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('start the HTTP service')
    .addHelpText('after', SETTINGS_HELP)
    .action(async (): Promise<void> => {
      // Loaded here, so that --help needs neither Fastify nor the addon.
      const { serve } = await import('../http/server.ts');
      await serve(process.env);
    });
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { QdotError } from '../../common/errors.ts';
import type { Engine } from '../../engine/engine.ts';
import { MatrixStore } from '../../matrices/store.ts';
import type { Settings } from '../../settings.ts';

/** A scrape waits no longer for the disk, since the other metrics matter most when that is slow. */
const MEASURING_MS = 1000;

/** Opens the data folder before the port. Gives the way to the store, which throws where there is none. */
export function openStorage(
  app: FastifyInstance,
  engine: Engine,
  { dataDir, limits }: Settings,
): () => MatrixStore {
  let store: MatrixStore | undefined;
  if (dataDir !== undefined) {
    app.addHook('onClose', async (): Promise<void> => store?.close());
    app.addHook('onReady', async (): Promise<void> => {
      const sizes = { maxMemoryBytes: limits.maxMatrixMemoryBytes, maxDiskBytes: limits.maxDataBytes };
      store = await MatrixStore.open(engine, { dataDir, ...sizes });
      addMetrics(app, store);
      await store.requireWritable().catch(({ message }: Error) => {
        const advice = `The matrices that it has are served. To store others, let user ${process.getuid?.()} write to it`;
        app.log.warn({ dataDir }, `${message}. ${advice}`);
      });
    });
  }
  return () => {
    if (store) return store;
    throw new QdotError(
      'storage_off',
      'this service stores no matrices; start it with QDOT_DATA_DIR set to a folder',
    );
  };
}

function addMetrics({ metrics }: FastifyInstance, store: MatrixStore): void {
  metrics.gauge('data_bytes', 'Bytes in the data folder, from all replicas.', diskGauge(store));
  metrics.gauge('matrix_memory_bytes', 'Bytes held by loaded matrices.', () => store.stats.memoryBytes);
  metrics.gauge('loaded_matrices', 'Matrices in memory.', () => store.stats.loadedMatrices);
  metrics.gauge('damaged_matrices', 'Matrices found damaged.', () => store.stats.damagedMatrices);
  metrics.total('matrix_loads', 'Matrices read into memory.', () => store.stats.loads);
  metrics.total('matrix_evictions', 'Matrices freed to make room.', () => store.stats.evictions);
}

/** Gives the last figure while a measurement is slow, and NaN where there is none. */
function diskGauge(store: MatrixStore): () => Promise<number> {
  let bytes = Number.NaN;
  let measuring: Promise<void> | undefined;
  const measure = async (): Promise<void> => {
    bytes = await store.diskBytes().catch(() => Number.NaN);
    measuring = undefined;
  };
  return async () => {
    measuring ??= measure();
    await Promise.race([measuring, sleep(MEASURING_MS, undefined, { ref: false })]);
    return bytes;
  };
}

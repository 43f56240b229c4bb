import { loadAddon } from '../../src/engine/addon.ts';
import { Engine, type EngineSettings } from '../../src/engine/engine.ts';

const ON_CPU: EngineSettings[] = loadAddon()
  .instructionSets()
  .flatMap((instructionSet) => [1, 3].map((threads) => ({ backend: 'cpu', instructionSet, threads })));

/** QDOT_TEST_CUDA=1 sets a device, real or simulated, beside one CPU engine. It fails where there is none. */
const SETTINGS: EngineSettings[] = process.env.QDOT_TEST_CUDA
  ? [{ backend: 'cpu' }, { backend: 'cuda' }]
  : ON_CPU;

/** Every engine that the numerical tests hold to the oracle. A new backend joins them in SETTINGS. */
export const ENGINES = SETTINGS.map((settings) => ({
  name: JSON.stringify(settings),
  engine: new Engine(settings),
}));

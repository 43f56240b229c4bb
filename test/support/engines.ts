import { loadAddon } from '../../src/engine/addon.ts';
import { Engine, type EngineSettings } from '../../src/engine/engine.ts';

const SETTINGS: EngineSettings[] = loadAddon()
  .instructionSets()
  .flatMap((instructionSet) => [1, 3].map((threads) => ({ backend: 'cpu', instructionSet, threads })));

/** Every engine that the numerical tests hold to the oracle. A new backend joins them in SETTINGS. */
export const ENGINES = SETTINGS.map((settings) => ({
  name: JSON.stringify(settings),
  engine: new Engine(settings),
}));

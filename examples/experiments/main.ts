import { fileURLToPath } from 'node:url';
import { Command, Option } from 'commander';
import type { Experiment } from './experiment.ts';
import { createOutput, RESULTS } from './output.ts';

const EXPERIMENTS: Record<string, () => Promise<Experiment>> = {
  tightness: () => import('./tightness.ts'),
  effectiveness: () => import('./effectiveness.ts'),
  potential: () => import('./potential.ts'),
  speed: () => import('./speed.ts'),
  'conjugate-gradient': () => import('./conjugate-gradient.ts'),
  'power-method': () => import('./power-method.ts'),
  'matrix-tolerance': () => import('./matrix-tolerance.ts'),
  condition: () => import('./condition.ts'),
};

const { full, only, publish, matrices } = new Command('npm run experiments --')
  .description("Runs the paper's experiments, and writes their plots and tables to results/")
  .option('--full', "use the paper's sizes", false)
  .option('--matrices <file...>', 'symmetric positive definite matrices, for matrix-tolerance', [])
  .option('--publish', 'rewrite the plots and tables in docs/ too', false)
  .addOption(new Option('--only <experiment...>', 'run these experiments').choices(Object.keys(EXPERIMENTS)))
  .parse()
  .opts<{ full: boolean; only?: string[]; publish: boolean; matrices: string[] }>();

const elapsed = (): string => `${Math.round(process.uptime())} s`;
const output = createOutput(publish);
for (const [name, load] of Object.entries(EXPERIMENTS)) {
  if (only && !only.includes(name)) continue;
  const progress = (step: string): void => console.error(`[${elapsed()}] ${name}: ${step}`);
  await (await load()).run({ full, matrices, progress, ...output });
}
console.log(`Done in ${elapsed()}. The plots and tables are in ${fileURLToPath(RESULTS)}`);

import type { Command } from 'commander';
import { expectation } from '../api/options.ts';
import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { SETTING_FIELDS } from '../settings.ts';

const NAME_WIDTH = 34;
const SETTING_OF_FLAG = { port: 'PORT', host: 'HOST', dataDir: 'QDOT_DATA_DIR' } as const;

/** A bad flag is refused under its own name, and not under that of its setting. */
function settingsOf(flags: Record<string, string>): Record<string, string> {
  const settings: Record<string, string> = {};
  for (const [option, name] of Object.entries(SETTING_OF_FLAG)) {
    const text = flags[option];
    if (text === undefined) continue;
    const [issue] = SETTING_FIELDS[name].safeParse(text).error?.issues ?? [];
    if (issue || text === '') {
      const reason = `option ${option}: ${issue ? expectation(issue) : 'expected a value'}, received ${describe(text)}`;
      throw new QdotError('invalid_option', reason, { option });
    }
    settings[name] = text;
  }
  return settings;
}

function settingsHelp(): string {
  const lines = Object.entries(SETTING_FIELDS).map(
    ([name, { description }]) => `  ${name.padEnd(NAME_WIDTH)}${description}`,
  );
  return `\nSettings are environment variables, here with their defaults:\n${lines.join('\n')}\n\nExample:\n  QDOT_THREADS=4 qdot serve --port 9000 --data-dir ./matrices`;
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('start the HTTP service')
    .option('--port <number>', 'The port, in place of PORT.')
    .option('--host <address>', 'The address to listen on, in place of HOST.')
    .option('--data-dir <folder>', 'The folder of stored matrices, in place of QDOT_DATA_DIR.')
    .addHelpText('after', settingsHelp)
    .action(async (flags: Record<string, string>): Promise<void> => {
      const env = { ...process.env, ...settingsOf(flags) };
      // Loaded here, so that --help needs neither Fastify nor the addon.
      const { serve } = await import('../http/server.ts');
      await serve(env);
    });
}

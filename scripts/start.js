import { fileURLToPath, pathToFileURL } from 'node:url';
import { buildCheckout } from './lib/checkout.js';
import { main } from './lib/run.js';
import { COMMAND } from './lib/typescript.js';

await main(buildCheckout);

// Set but empty, it turns storage off.
process.env.QDOT_DATA_DIR ??= fileURLToPath(new URL('../.data', import.meta.url));

// The server runs in this process, so npm's signals reach it and its exit code reaches npm.
process.argv.splice(1, 1, COMMAND, 'serve');
await import(pathToFileURL(COMMAND).href);

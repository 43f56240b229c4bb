import { buildCheckout } from './lib/checkout.js';
import { main } from './lib/run.js';

await main(buildCheckout);

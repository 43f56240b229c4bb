// The images' HEALTHCHECK, which have no curl. A failed connection throws, and so exits with 1 too.

import { get } from 'node:http';

const { HOST, PORT } = process.env;
const host = !HOST || ['0.0.0.0', '::'].includes(HOST) ? '127.0.0.1' : HOST;

get({ host, port: PORT || 8080, path: '/readyz' }, ({ statusCode }) => {
  console.log(`/readyz answered ${statusCode}`);
  process.exit(statusCode === 200 ? 0 : 1);
});

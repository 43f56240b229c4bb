import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { layerFaults } from '../../scripts/lib/layers.js';

const TABLE = `
| \`src/client\` | The client | \`api\` |
| \`src/http\` | The service | \`api\` |
| \`src/api\` | The contract | |
| \`native/cpu\` | Kernels | \`core\` |
| \`native/core\` | Terms | |
`;

function faultsOf(files, table = TABLE) {
  const root = mkdtempSync(join(tmpdir(), 'qdot-layers-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const all = {
    'docs/architecture.md': table,
    'src/api/dot.ts': "import { z } from 'zod';",
    'src/http/app.ts': "import { fastify } from 'fastify';\nimport { dot } from '../api/dot.ts';",
    'src/client/client.ts': "import type { Dot } from '../api/dot.ts';",
    'native/cpu/kernels.h': '#include "core/term.h"',
    'native/core/term.h': '#include <cstdint>',
    ...files,
  };
  for (const [path, text] of Object.entries(all)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  return layerFaults(root);
}

test('allows what the table lists', () => {
  expect(faultsOf({})).toEqual([]);
});

test.each([
  ['src/api/a.ts', "import { app } from '../http/app.ts';", 'src/api may not import src/http/app.ts'],
  ['src/api/a.ts', "import type {\n  App,\n} from '../http/app.ts';", 'may not import src/http/app.ts'],
  ['src/api/a.ts', "export * from '../http/app.ts';", 'may not import src/http/app.ts'],
  ['src/api/a.ts', "import '../http/app.ts';", 'may not import src/http/app.ts'],
  ['src/api/a.ts', "const app = await import('../http/app.ts');", 'may not import src/http/app.ts'],
  ['src/api/a.ts', "import type { FastifyReply } from 'fastify';", 'may not import fastify'],
  ['src/client/a.ts', "import type { App } from '../http/app.ts';", 'may not import src/http/app.ts'],
  ['src/client/a.ts', "import { open } from 'node:fs';", 'a browser loads this'],
  ['src/client/a.ts', "import { dot } from '../api/dot.ts';", 'src/api/dot.ts: a browser loads this'],
  ['src/new/a.ts', '', 'src/new is not in the table'],
  ['native/core/a.cc', '#include "cpu/kernels.h"', 'native/core may not import native/cpu/kernels.h'],
  ['native/cpu/a.cc', '#include <napi.h>', 'may not import napi.h'],
])('refuses in %s: %s', (path, text, fault) => {
  expect(faultsOf({ [path]: text })).toEqual([expect.stringContaining(fault)]);
});

test('refuses a table in which an import runs upward', () => {
  expect(faultsOf({}, TABLE.replace('The contract | |', 'The contract | `http` |'))).toEqual([
    'docs/architecture.md: src/http is not below src/api',
  ]);
});

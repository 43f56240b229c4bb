import { join } from 'node:path';
import { ROOT } from './service.ts';

/** Compiles a user's files beside themselves: strictly, with no @types, and checking our declarations too. */
export function compile(sandbox, project: string, files: string[]) {
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2022', '--types', ''];
  return sandbox.run([join(ROOT, 'node_modules/.bin/tsc'), ...flags, ...files], project).catch((error) => {
    throw new Error(error.stdout || error.message);
  });
}

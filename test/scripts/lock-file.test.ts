import { expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import lock from '../../package-lock.json' with { type: 'json' };

test('the lock file names no registry, so it installs from whichever the user has', () => {
  expect(Object.keys(lock.packages).filter((path) => 'resolved' in lock.packages[path])).toEqual([]);
});

test('the lock file agrees with package.json', () => {
  expect(lock.packages[''].dependencies).toEqual(manifest.dependencies);
  expect(lock.packages[''].devDependencies).toEqual(manifest.devDependencies);
});

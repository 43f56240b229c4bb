import { expect, test } from 'vitest';
import { HeapShare } from '../../src/http/admission/heap.ts';

test('requests share the heap: one that could never fit gets 413, and one that must wait 503', () => {
  const heap = new HeapShare(100);
  heap.take(60, 0);
  expect(() => heap.take(41, 60)).toThrow(expect.objectContaining({ code: 'body_too_large' }));
  expect(() => heap.take(41, 0)).toThrow(expect.objectContaining({ code: 'overloaded' }));
  heap.give(60);
  expect(() => heap.take(100, 0)).not.toThrow();
});

export * from './api/exports.ts';
export { dots } from './library/dots.ts';
export { holdMatrix, type MemoryMatrix, type OpenMatricesOptions, openMatrices } from './library/matrices.ts';
export { exactDot, qdot, qdotSync } from './library/qdot.ts';

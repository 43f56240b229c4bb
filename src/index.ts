export * from './library/common.ts';
export { qdot, qdotSync } from './library/qdot.ts';

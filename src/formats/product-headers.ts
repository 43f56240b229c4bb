// What the .npy reply of a product has no room for. The client reads this too, so no Node.

export const NPY_MEDIA_TYPE = 'application/x-npy';

export const PRODUCT_HEADERS = {
  toleranceMet: 'Qdot-Tolerance-Met',
  rowsByBits: 'Qdot-Rows-By-Bits',
  backend: 'Qdot-Backend',
} as const;

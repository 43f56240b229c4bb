/** One colour for each precision, from Okabe and Ito's colour-blind-safe set. Each shows on white and on black. */
export const PRECISION_COLOURS = {
  zero: '#b3b3b3',
  perforated: '#56b4e9',
  half: '#009e73',
  single: '#e69f00',
  double: '#0072b2',
  quad: '#d55e00',
} as const;

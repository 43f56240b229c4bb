// Shows that the numerical tests bite: plants one fault at a time in a temporary copy, and expects a failure.
//
// usage: npm run test:mutants [-- PATTERN_OF_NAMES]

import { installDependencies } from './lib/dependencies.js';
import { survivorsOf } from './lib/mutation.js';
import { main, SetupError, say } from './lib/run.js';

const WORST_ERROR = { file: 'test/qdot/hard-cases', title: 'squared|each product a tie' };
const ROUNDING = { file: 'test/qdot/hard-cases', title: 'the one rounding|a product that underflows' };
const CANCELLATION = { file: 'test/qdot/hard-cases', title: 'condition number' };
const FLOOR = { file: 'test/qdot/tolerance-edges', title: 'the floor' };
const ROWS = { file: 'test/engine/matrix', title: 'bound is reached|exact product rounds' };
const FULL_ROWS = { file: 'test/engine/full-rows', title: 'tests of exactness|norms allow|gives the bounds' };
const ONE_PASS = { file: 'test/qdot/exact', title: 'at ties and|at conditions|outgrow' };
const REPEATS = { file: 'test/formats/sparse', title: 'in any order|nearest of its type' };
const BLOCKS = { file: 'test/products/blocks', title: ':"po' };
const BLOCK_KERNEL = 'native/cpu/simd/blocks-inl.h';
const FINE_KERNEL = 'native/cpu/simd/fine-rows-inl.h';
const CERTIFIER = 'native/matrix/row_certifier.h';
const PRODUCT = 'native/matrix/product.cc';
const ANCHORED = 'native/cpu/simd/anchored-inl.h';
const ANCHORED_STEP = 'native/cpu/simd/anchored-step-inl.h';
const ANCHORED_ROWS = 'native/cpu/simd/anchored-rows-inl.h';
// Every machine has the portable kernels, and the tests run them all.
const PORTABLE = 'native/cpu/simd/anchored_portable.cc';
const ROUNDED_DOT = 'native/cpu/rounded_dot.cc';
const LENGTHS = { file: 'test/engine/passes', title: 'at every length' };
const DYADIC = { file: 'test/qdot/dyadic', title: '^rounds ' };
const GUESSES = { file: 'test/engine/guesses', title: 'a wrong guess' };
const OPERANDS = { file: 'test/engine/kernel-edges', title: 'operands round' };
const SESSION = 'native/cpu/cpu_session.cc';
const INTERVALS = { file: 'test/system/native', title: 'intervals hold' };
const NO_SLACK = { file: 'test/search/answers', title: 'no slack' };
const SCORE_TIES = { file: 'test/search/answers', title: 'between two float64' };
const THRESHOLDS = { file: 'test/search/answers', title: 'keeps a score that equals it' };
const FAR_ROWS = { file: 'test/search/answers', title: 'rows far from zero' };
const LONG_ROWS = { file: 'test/search/requests', title: 'beyond 32 bits' };
const FACTORS = 'native/search/narrow_query.cc';
const SHORTLIST = 'native/search/shortlist.cc';
const SCORES = 'native/search/simd/score-inl.h';
const PORTABLE_SCORES = 'native/search/simd/elements_portable.cc';
const SLICES = 'native/cpu/simd/sparse-inl.h';
const PORTABLE_SLICES = 'native/cpu/simd/sparse_portable.cc';
const SPARSE_TIES = { file: 'test/products/rows', title: '(near ties|last bit).* is correctly rounded' };
const NARROW_VALUES = { file: 'test/products/rows', title: 'bits.* is correctly rounded' };
const SPARSE_NORMS = { file: 'test/products/rows', title: '(underflow|anchor|range).* is correctly rounded' };
const STOPS = { file: 'test/solvers/solve', title: 'a solve stops' };
const SOLUTION_ERROR = { file: 'test/solvers/error-bound', title: 'error bound|nothing is proven' };
const EIGENVALUES = { file: 'test/solvers/eigenvalue', title: 'own residual|greatest|last bit' };
const ERROR_BOUND = 'src/solvers/error-bound.ts';
const SIMULATED = { file: 'test/system/cuda-simulator-native', title: 'passes on (bits|chunks)' };
const SCANS = { file: 'test/system/cuda-simulator-native', title: 'passes on (scans|thresholds)' };
const SPARSE = { file: 'test/system/cuda-simulator-native', title: 'passes on sparse$' };
const BATCHES = { file: 'test/system/cuda-simulator-native', title: 'passes on batches' };
const SLICES_KERNEL = 'native/cuda/kernels/slices_kernel.cuh';
const OPEN_ROWS_KERNEL = 'native/cuda/kernels/open_rows_kernel.cuh';
const STEPS_KERNEL = 'native/cuda/kernels/steps_kernel.cuh';
const SEARCH_KERNELS = 'native/cuda/kernels/search_kernels.cuh';

/** @type {import('./lib/mutation.js').Mutant[]} */
// biome-ignore format: one mutant to a line
const MUTANTS = [
  ['shrink the bound of perforated', WORST_ERROR, 'src/qdot/plan.ts', 'perforated: 2,', 'perforated: 1,'],
  ['shrink the bound of half', WORST_ERROR, 'src/qdot/plan.ts', 'half: -9,', 'half: -10,'],
  ['shrink the bound of single', WORST_ERROR, 'src/qdot/plan.ts', 'single: -22,', 'single: -23,'],
  ['shrink the bound of double', WORST_ERROR, 'src/qdot/plan.ts', 'double: -52,', 'double: -53,'],
  ['round repeated entries twice', REPEATS, 'src/formats/sparse/exact-sum.ts', 'low === 0) return Math.fround(high)', 'true) return Math.fround(high + low)'],
  ['shrink the bound by the last rounding', ROUNDING, 'src/qdot/certificate.ts', 'abs(subtract(sum, fromNumber(value)))', 'fromNumber(0)'],
  ['round the bound to nearest', ROUNDING, 'src/qdot/certificate.ts', 'roundUp(add(', 'roundToNearest(add('],
  ['round ties of the value away from zero', DYADIC, 'src/qdot/dyadic.ts', ' && (kept & 1n) === 1n', ''],
  ['take the sum for a floor', FLOOR, 'src/qdot/magnitude.ts', 'subtract(size, bound)', 'size'],
  ['raise the floor from the counts', FLOOR, 'src/qdot/magnitude.ts', '4 * smaller', '2 * smaller'],
  ['give up after two rounds', CANCELLATION, 'src/qdot/refinement.ts', 'byPaper || !', 'byPaper || rounds === 2 || !'],
  ['drop a tail of one pair from the sum', LENGTHS, SESSION, 'addBlock(kernels_, plan, padder', 'if (blockAt(pairs_, block).size > 1) addBlock(kernels_, plan, padder'],
  ['drop the last pair of a short block', LENGTHS, 'native/cpu/blocks.h', 'into, vector.data, size * width);', 'into, vector.data, --size * width);', SESSION],
  ["keep a wrong guess's terms", GUESSES, SESSION, 'whole.subtract(wrong);', ''],
  ['trust a guess that was too precise', GUESSES, SESSION, 'guessed->precision == run', 'guessed->precision >= run'],
  ["miss a wrong guess at a block's lowest bin", GUESSES, SESSION, 'summary.lowestBin <= range', 'summary.lowestBin < range'],
  ["miss a wrong guess at a block's highest bin", GUESSES, SESSION, 'summary.highestBin >= range', 'summary.highestBin > range'],
  ["miss a wrong guess at a run's lowest bin", GUESSES, SESSION, 'guessed->highest >= run.lowest', 'guessed->highest > run.lowest'],
  ['leave the gaps of a guess unassigned', GUESSES, 'native/core/plan.cc', 'growDownTo(runs_[run].highest + 1);', ''],
  ['round operands through the binade above', OPERANDS, 'native/cpu/simd/rounding-inl.h', 'addExactProduct(subtractExactProduct(', 'subtractExactProduct(addExactProduct(', 'native/cpu/simd/kernels_portable.cc'],
  ["leave x's rounding out of a row's bound", ROWS, CERTIFIER, '(row.norm + rowDropped) * xDropped', '0 * xDropped', PRODUCT],
  ["leave the two roundings' product out of a row's bound", ROWS, CERTIFIER, 'row.norm + rowDropped', 'row.norm', PRODUCT],
  ["take a row's value for a floor", ROWS, CERTIFIER, 'std::abs(value) - errorBound', 'std::abs(value)', PRODUCT],
  ['give the norms no margin', ROWS, 'native/matrix/narrowing.cc', 'kNormMargin = 1 + 0x1p-20', 'kNormMargin = 1'],
  ['shrink the error of one pass', ONE_PASS, ANCHORED_STEP, 'static_cast<double>(terms * depth)', '0x1p-8', PORTABLE],
  ['never check the anchor', ONE_PASS, ANCHORED, 'sumOfLanes(changed >> 52) != 0', 'false', PORTABLE],
  ['never fall back to the exact accumulator', ONE_PASS, ROUNDED_DOT, 'return isRounded(sum) ?', 'return true ?'],
  ['take the gap below a power of two for the one above', ONE_PASS, 'native/core/enclosure.h', 'sum.high * (1 - kUnitRoundoff)', 'sum.high', ROUNDED_DOT],
  // A sum that is only one binade out still takes exact steps, so a milder fault would change no result.
  ["set a row's anchor too low", FULL_ROWS, ANCHORED_STEP, 'total * 5', 'total * 0.5', PORTABLE],
  ['sum a row plainly that float64 does not hold', FULL_ROWS, ANCHORED_ROWS, 'grains * 0x1p53', 'grains * 0x1p54', PORTABLE],
  ['never fall back for a stored row', FULL_ROWS, 'native/matrix/full_rows.cc', 'if (std::isnan(bounds[at]))', 'if (false)'],
  ["let a row's bound grow past its tolerance", FULL_ROWS, 'native/core/rounding.cc', 'boundWithin(value, allowance)', 'halfUlpOf(value)'],
  ["round a row's ties away from zero", ROWS, 'native/core/rounding.cc', '((kept & 1) || ', '(true || '],
  ['round upward in the kernels', LENGTHS, 'native/cpu/thread_pool.cc', '_MM_ROUND_NEAREST', '_MM_ROUND_UP'],
  ["search: shrink the charge for the row's codes", INTERVALS, FACTORS, 'across * (1 + kFloatError)', 'across * 0.98'],
  ["search: shrink the charge for the query's codes", INTERVALS, FACTORS, '(dropped + kFloatError', '(dropped * 0.98 + kFloatError'],
  ["search: round the norms of a row's codes to nearest", INTERVALS, 'native/search/codes_form.cc', ' + 0xffff)', ' + 0x8000)'],
  ['search: shrink the charge for the split', INTERVALS, FACTORS, 'kSplitError = 0x1p-48', 'kSplitError = 0x1p-58'],
  ['search: shrink the float32 error of the constant', INTERVALS, FACTORS, 'kFloatError * std::abs(constant)', '0x1p-25 * std::abs(constant)'],
  ['search: shrink the float32 error along the centre', INTERVALS, FACTORS, 'kFloatError * std::abs(along)', '0x1p-25 * std::abs(along)'],
  ["search: shrink the float32 error of the codes' product", INTERVALS, FACTORS, 'kFloatError * (across', '0x1p-26 * (across'],
  ["search: shrink the charge on the norms' difference", INTERVALS, FACTORS, 'kDifferenceError = 0x1p-15', 'kDifferenceError = 0x1p-21'],
  ["search: shrink the charge on the norms' product", INTERVALS, FACTORS, 'kNormsError = 0x1p-30', 'kNormsError = 0x1p-43'],
  ['search: shrink the charge that covers subtracting the origin', INTERVALS, FACTORS, 'side * kDifferenceError', 'side * (form.isShifted() ? 0x1p-25 : kDifferenceError)'],
  ["search: forget what a distance's differences lose", FAR_ROWS, 'native/search/scorer.cc', 'if (isExact) continue;', 'continue;'],
  ['search: leave out underflow in float32', INTERVALS, FACTORS, 'kUnderflowError = 0x1p-60', 'kUnderflowError = 0'],
  ["search: shrink the score's underflow", INTERVALS, FACTORS, '1.0, -1074', '1.0, -1076'],
  ["search: let the codes' product leave 32 bits", LONG_ROWS, FACTORS, '(largestCode, codeThatFits)', '(largestCode, 2 * codeThatFits)'],
  ['search: take the threshold from upper ends', NO_SLACK, SHORTLIST, 'rank_, &KeyInterval::lower', 'rank_, &KeyInterval::upper'],
  ['search: trust a guessed threshold', { file: 'test/search/long-lists', title: 'guess' }, SHORTLIST, 'guess_ == -kInfinity', 'true'],
  ['search: drop a score that equals the threshold', THRESHOLDS, 'native/search/best_rows.h', 'entry.merit < sign_ * *cutoff_', 'entry.merit <= sign_ * *cutoff_'],
  ['search: compare with the threshold in float32', THRESHOLDS, 'native/search/best_rows.h', 'if (cutoff_ && entry.merit < sign_ * *cutoff_)', 'if (cutoff_ && float(entry.merit) < float(sign_ * *cutoff_))'],
  ["search: raise the key of the score to reach", THRESHOLDS, SHORTLIST, 'static_cast<float>(scale_.keyOf(*score))', 'static_cast<float>(scale_.keyOf(*score) + 0x1p-10)'],
  ["search: leave out a cosine's own roundings", SCORE_TIES, SCORES, 'kNewtonError = 0x1p-96', 'kNewtonError = 0', PORTABLE_SCORES],
  ["search: forget what a distance's additions lose", SCORE_TIES, SCORES, 'distance.error += magnitudeOf(sum.low);', '', PORTABLE_SCORES],
  ["search: round a cosine's ties away from zero", SCORE_TIES, 'native/search/cosine.cc', ' && bits % 2 == 1', ''],
  ["sparse: shrink the first stage's error", SPARSE_TIES, SLICES, 'errorOfRests(binades, terms.count, terms.count)', 'binades * 0x1p-114', PORTABLE_SLICES],
  ['sparse: take the grain from the matrix alone', SPARSE_TIES, SLICES, ' * lowestBitsOf(terms.at[term].x)', '', PORTABLE_SLICES],
  ["sparse: forget the second anchor's error", SPARSE_TIES, SLICES, 'error < grains ? Doubles{} : error', 'error * grains * 0', PORTABLE_SLICES],
  ['sparse: forget what joining the sums loses', SPARSE_TIES, SLICES, ' + magnitudeOf(lost.low)', '', PORTABLE_SLICES],
  ['sparse: keep 9 bits in a bfloat16', NARROW_VALUES, 'native/sparse/slices.cc', '53 - 8', '53 - 9'],
  ['sparse: keep 25 bits in a float32', NARROW_VALUES, 'native/sparse/slices.cc', '53 - 24', '53 - 25'],
  ['sparse: take the norm of rows that underflowed', SPARSE_NORMS, 'native/sparse/product.cc', 'norm.value() >= 0x1p-960', 'true'],
  ["dense: drop a stretch's error", BLOCKS, BLOCK_KERNEL, 'errorOfRests(binade, size, size + 1)', 'errorOfRests(binade, size, 0)', PORTABLE],
  ['dense: sum a tile plainly that float64 does not hold', BLOCKS, BLOCK_KERNEL, 'x.span < 0x1p53', 'x.span < 0x1p55', PORTABLE],
  ["dense: take a row's grain from its last stretch", BLOCKS, BLOCK_KERNEL, 'lanewiseMin(grains, extents.grains)', 'extents.grains', PORTABLE],
  ["dense: drop the fine sum's error", BLOCKS, FINE_KERNEL, 'whole.error += errorOfRests', 'whole.error *= 0 * errorOfRests', PORTABLE],
  ["dense: leave b out of a residual's grain", BLOCKS, FINE_KERNEL, 'grains = lanewiseMin(grains, ', 'grains = lanewiseMax(grains, ', PORTABLE],
  ["sparse: drop the norm's margin", SPARSE_NORMS, 'src/products/norm.ts', '1 + MARGIN', '1'],
  ['solve: trust the updated residual', STOPS, 'src/solvers/solve.ts', "    if (end !== 'look' &&", "    if (end === 'look') return { ...verdict, converged: true, stop: 'converged' };\n    if (end !== 'look' &&"],
  ['solve: judge by the cheaper matrix', STOPS, 'src/solvers/solve.ts', 'const setup = ', 'Object.assign(system, { judge: System.prototype.judge.bind(await System.of(cheaper?.matrix ?? matrix, vectors.b, options, scope)) });\n  const setup = '],
  ["solve: take the target from a ceiling on b's norm", STOPS, 'src/products/norm.ts', '1 - MARGIN', '1 + 2 * MARGIN'],
  ["solve: drop the error bound's margin", SOLUTION_ERROR, ERROR_BOUND, '1 + powerOfTwo(-50)', '1'],
  ['solve: forget a residual that underflowed', SOLUTION_ERROR, ERROR_BOUND, 'isAnyTiny ? Number.MIN_VALUE : 0', '0'],
  ['solve: prove with a v that is not positive', SOLUTION_ERROR, ERROR_BOUND, '(v[row] as number) <= 0 || ', ''],
  ['solve: prove with A in place of its comparison matrix', SOLUTION_ERROR, ERROR_BOUND, 'derived?.matrix ?? matrix', 'matrix'],
  ['eigenvalue: trust its own residual', EIGENVALUES, 'src/solvers/eigenvalue.ts', 'residualBound <= absTolerance ||', "end === 'look' ||"],
  ['eigenvalue: bound the error of any matrix', EIGENVALUES, 'src/solvers/eigenvalue.ts', 'isExactlySymmetric ? residualBound : null', 'residualBound'],
  ['remove the barrier before counting', SIMULATED, 'native/cuda/kernels/profile_kernel.cuh', '__syncthreads();\n\n  Word', 'Word'],
  ['remove the barrier after counting', SIMULATED, 'native/cuda/kernels/profile_kernel.cuh', '__syncthreads();\n\n  for', 'for'],
  ['remove the barrier before summing', SIMULATED, 'native/cuda/kernels/sum_kernel.cuh', '__syncthreads();\n\n  WindowSum', 'WindowSum'],
  ['remove the barrier after summing', SIMULATED, 'native/cuda/kernels/sum_kernel.cuh', '__syncthreads();\n\n  if', 'if'],
  ["drop the carry between a digit's words", SIMULATED, 'native/cuda/kernels/accumulators.cuh', ' + carries;', ';'],
  ['let no low limb break a tie', SIMULATED, 'native/cuda/kernels/limbs.cuh', ' | (low & lowDropped)', ''],
  ['remove the barrier before counting ends', SCANS, SEARCH_KERNELS, '__syncthreads();\n\n    if (threadIdx.x == 0) place', 'if (threadIdx.x == 0) place'],
  ['remove the barrier after counting ends', SCANS, SEARCH_KERNELS, '__syncthreads();\n\n    if (threadIdx.x < kRadix &&', 'if (threadIdx.x < kRadix &&'],
  ['remove the barrier after choosing a byte', SCANS, SEARCH_KERNELS, '__syncthreads();\n\n    if (place', 'if (place'],
  ["take the device's threshold one place too high", SCANS, SEARCH_KERNELS, 'wanted = k;', 'wanted = k - (k > 1);'],
  ["take the device's threshold from upper ends", SCANS, SEARCH_KERNELS, 'slab.cells.lower + blockIdx.x', 'slab.cells.upper + blockIdx.x'],
  ["let a forbidden row raise the device's threshold", SCANS, SEARCH_KERNELS, 'counts ? fmaxf(lower, key.lower) : lower', 'fmaxf(lower, key.lower)'],
  ['drop a row that ties on the device', SCANS, SEARCH_KERNELS, 'key.upper >= slab', 'key.upper > slab'],
  ['drop a group that ties on the device', SCANS, SEARCH_KERNELS, 'upper[cell] >= slab', 'upper[cell] > slab'],
  ["forget the rows that the device's list had no room for", SCANS, SEARCH_KERNELS, 'pendingRows[cell] = left', 'pendingRows[cell] = 0'],
  ["misalign the device's filter", SCANS, 'native/cuda/device_search.cc', 'firstBit % 8, rows.rows', '0, rows.rows'],
  ["device: drop a product's rest", SPARSE, SLICES_KERNEL, 'addToLow(fma(a, x, -product));', ''],
  ["device: forget what a row's low sum loses", SPARSE, SLICES_KERNEL, 'lost_ * kMargin + ', ''],
  ["device: forget what a long row's other lanes lose", SPARSE, SLICES_KERNEL, 'lost_ += across(lost_);', ''],
  ['device: leave out underflow in a row', SPARSE, SLICES_KERNEL, 'kUnderflow = 0x1p-1000', 'kUnderflow = 0'],
  ["device: round an open row's ties away from zero", SPARSE, OPEN_ROWS_KERNEL, 'isBeyondHalf || (halves & 2)', 'isBeyondHalf || true'],
  ["device: miss an open row's lowest words", SPARSE, OPEN_ROWS_KERNEL, 'bottom < first || ', ''],
  ['device: remove the barrier before rounding an open row', SPARSE, OPEN_ROWS_KERNEL, '__syncthreads();\n\n    if (threadIdx.x == 0)', 'if (threadIdx.x == 0)'],
  ['device: remove the barrier between open rows', SPARSE, OPEN_ROWS_KERNEL, '__syncthreads();\n  }', '}'],
  ['device: round a step twice', SPARSE, STEPS_KERNEL, 'fma(step.alpha, step.p[at], step.x[at])', 'step.alpha * step.p[at] + step.x[at]'],
  ["device: miss other lanes' largest elements", SPARSE, STEPS_KERNEL, 'note(__shfl_xor_sync(kWholeWarp, largest, distance))', ''],
  ["device: give a batch's rows no plan of their own", BATCHES, 'native/cuda/device_session.cc', 'plan.table = reinterpret_cast<const Precision*>(next + paddedBytes(row.pairs))', ''],
  ['remove the wait for the second piece of an upload', SCANS, 'native/cuda/workspace.cc', 'if (bytes > pieceBytes) channels[1].stream.wait();', ''],
  ['remove the wait for the second stream', SIMULATED, 'native/cuda/device_pairs.cc', 'workspace.channels[1].stream.wait();', ''],
];

await main(async () => {
  const wanted = process.argv[2] ?? '';
  const mutants = MUTANTS.filter(([name]) => name.match(wanted));
  if (mutants.length === 0) throw new SetupError(`expected part of a mutant's name, received "${wanted}"`);
  installDependencies();
  const survivors = await survivorsOf(mutants);
  if (survivors.length > 0) throw new SetupError(`no test failed for: ${survivors.join('; ')}`);
  say(`caught ${mutants.length} of ${mutants.length} mutants`);
});

// Node runs every file call on one of four threads, which a slow disk would fill. These limits hold for the
// whole process, and leave a thread for the quick look at its file that each product begins with.

import pLimit from 'p-limit';

/** Runs one call that writes to the disk or waits for it. */
export const pacedWrite = pLimit(2);

/** Runs one call that reads a slice of a file or lists the folder. */
export const pacedRead = pLimit(1);

/** Lets other work run. It may throw, to give up. */
export type Pause = () => Promise<void>;

/** A few milliseconds of hashing. */
export const SLICE_BYTES = 2 ** 20;

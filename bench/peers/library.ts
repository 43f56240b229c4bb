import koffi from 'koffi';

export type Library = ReturnType<typeof koffi.load>;

/** The first of these shared libraries that loads. */
export function loadLibrary(files: readonly string[], debianPackage: string): Library {
  for (const file of files) {
    try {
      return koffi.load(file);
    } catch {
      // Its name differs between releases, so try the next.
    }
  }
  throw new Error(`the benchmark needs ${files.join(' or ')}; on Debian, install ${debianPackage}`);
}

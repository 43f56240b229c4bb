/* Puts the __shared__ variables side by side, so that each block can start with garbage in them. */
SECTIONS {
  .cuda_shared (NOLOAD) : ALIGN(64) {
    HIDDEN(cudaSharedBegin = .);
    *(.bss.*cuda_shared*)
    . = ALIGN(64);
    HIDDEN(cudaSharedEnd = .);
  }
}
INSERT BEFORE .bss;

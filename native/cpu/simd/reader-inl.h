// Reads any dtype in place as lanes of doubles, which hold them all exactly and make their subnormals normal.

// Far enough ahead to cover a miss to memory; hardware prefetch alone stops at each page. On Zen 5,
// 2 KB and 8 KB were both slower, and marking the lines as read once gained about 3%.
constexpr int kPrefetchBytes = 5120;

// The bytes may lie past the vector's end, where a prefetch is harmless but a pointer is not allowed.
QDOT_KERNEL_INLINE void prefetchAhead(const std::byte* at, int bytes) {
  for (int offset = 0; offset < bytes; offset += kCacheLine) {
    __builtin_prefetch(
        reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(at) + kPrefetchBytes + offset), 0, 0);
  }
}

template <Dtype D>
struct Reader {
  static constexpr bool kMayBeFloat64 = D == Dtype::float64;
  static constexpr int kBytes = bytesPer(D);
  Vector vector;

  QDOT_KERNEL_INLINE Doubles at(int index) const {
    const std::byte* from = vector.data + index * kBytes;
    if constexpr (D == Dtype::float64) return loadUnaligned<Doubles>(from);
    if constexpr (D == Dtype::float32) return widenFloat32(from);
    if constexpr (D == Dtype::float16) return widenFloat16(from);
    if constexpr (D == Dtype::bfloat16) return widenBfloat16(from);
  }

  QDOT_KERNEL_INLINE int bytes() const { return kBytes; }

  QDOT_KERNEL_INLINE void prefetch(int index, int count) const {
    prefetchAhead(vector.data + index * kBytes, count * kBytes);
  }
};

// Reads a pair of two different dtypes. Its branches always go the same way, and spare twelve more copies of
// each kernel.
struct AnyReader {
  static constexpr bool kMayBeFloat64 = true;
  Vector vector;

  QDOT_KERNEL_INLINE Doubles at(int index) const {
    if (vector.dtype == Dtype::float64) return Reader<Dtype::float64>{vector}.at(index);
    if (vector.dtype == Dtype::float32) return Reader<Dtype::float32>{vector}.at(index);
    if (vector.dtype == Dtype::float16) return Reader<Dtype::float16>{vector}.at(index);
    return Reader<Dtype::bfloat16>{vector}.at(index);
  }

  QDOT_KERNEL_INLINE int bytes() const {
    return vector.dtype == Dtype::float64 ? 8 : vector.dtype == Dtype::float32 ? 4 : 2;
  }

  QDOT_KERNEL_INLINE void prefetch(int index, int count) const {
    if (vector.dtype == Dtype::float64) Reader<Dtype::float64>{vector}.prefetch(index, count);
    if (vector.dtype == Dtype::float32) Reader<Dtype::float32>{vector}.prefetch(index, count);
  }
};

template <class Kernel>
QDOT_KERNEL_INLINE auto withReaders(Vector x, Vector y, Kernel kernel) {
  if (x.dtype != y.dtype) return kernel(AnyReader{x}, AnyReader{y});
  if (x.dtype == Dtype::float64) return kernel(Reader<Dtype::float64>{x}, Reader<Dtype::float64>{y});
  if (x.dtype == Dtype::float32) return kernel(Reader<Dtype::float32>{x}, Reader<Dtype::float32>{y});
  if (x.dtype == Dtype::float16) return kernel(Reader<Dtype::float16>{x}, Reader<Dtype::float16>{y});
  return kernel(Reader<Dtype::bfloat16>{x}, Reader<Dtype::bfloat16>{y});
}

// The kernel for a stored matrix's narrow forms.

// Keeps sums of 32-bit terms exact in 32-bit lanes: once modulo 2^32, and once without each term's low half.
class DigitAccumulator {
 public:
  QDOT_KERNEL_INLINE void add(Ints terms) {
    wrapped_ += Unsigneds(terms);
    coarse_ += terms >> 16;
  }

  // For at most 2^15 terms over all lanes.
  QDOT_KERNEL_INLINE int64_t total() const {
    const Bits lowHalves = Bits(wrapped_ - (Unsigneds(coarse_) << 16));
    const Longs coarse = (Longs(Bits(coarse_) << 32) >> 32) + (Longs(coarse_) >> 32);
    const Bits lanes = (Bits(coarse) << 16) + (lowHalves & UINT32_MAX) + (lowHalves >> 32);
    return static_cast<int64_t>(sumOfLanes(lanes));
  }

 private:
  using Unsigneds = uint32_t __attribute__((vector_size(sizeof(Ints))));

  Unsigneds wrapped_{};
  Ints coarse_{};
};

template <Width F>
QDOT_KERNEL_INLINE DigitSums sumRow(Digits row, Digits x, uint64_t length) {
  constexpr uint64_t kStretch = 1 << 15;
  constexpr int kVectorDigits = sizeof(Ints) / sizeof(int16_t);
  DigitSums sums{};
  for (uint64_t first = 0; first < length; first += kStretch) {
    const uint64_t end = length - first < kStretch ? length : first + kStretch;
    DigitAccumulator highHigh, mixed, lowLow;
    for (uint64_t line = first; line < end; line += kDigitPadding) {
      prefetchAhead(reinterpret_cast<const std::byte*>(row.high + line), kCacheLine);
      if constexpr (F == Width::bits32)
        prefetchAhead(reinterpret_cast<const std::byte*>(row.low + line), kCacheLine);
#pragma GCC unroll 4
      for (int offset = 0; offset < kCacheLine / 2; offset += kVectorDigits) {
        const uint64_t at = line + offset;
        const auto rowHigh = loadUnaligned<Ints>(row.high + at), xHigh = loadUnaligned<Ints>(x.high + at);
        highHigh.add(multiplyDigits(rowHigh, xHigh));
        if constexpr (F == Width::bits32) {
          const auto rowLow = loadUnaligned<Ints>(row.low + at), xLow = loadUnaligned<Ints>(x.low + at);
          mixed.add(multiplyDigits(rowHigh, xLow));
          mixed.add(multiplyDigits(rowLow, xHigh));
          lowLow.add(multiplyDigits(rowLow, xLow));
        }
      }
    }
    sums.highHigh += highHigh.total();
    if constexpr (F == Width::bits32) {
      sums.mixed += mixed.total();
      sums.lowLow += lowLow.total();
    }
  }
  return sums;
}

// A row's last load may run into the next row, opposite x's padding.
void sumRows(const NarrowRows& rows, Digits x, uint64_t firstRow, uint64_t count, const Width* widths,
             DigitSums* sums) {
  const auto [high, low] = rows.digits;
  for (uint64_t at = 0, start = firstRow * rows.stride; at < count; at++, start += rows.stride) {
    if (widths[at] == Width::bits16)
      sums[at] = sumRow<Width::bits16>({high + start, nullptr}, x, rows.stride);
    if (widths[at] == Width::bits32)
      sums[at] = sumRow<Width::bits32>({high + start, low + start}, x, rows.stride);
  }
}

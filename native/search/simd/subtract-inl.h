// The difference of two vectors, with what its rounding loses.

// A vector's last elements, followed by zeros.
template <class Read>
QDOT_KERNEL_INLINE Doubles tailOf(Read reader, uint64_t first, uint64_t end) {
  std::byte last[sizeof(Doubles)] = {};
  __builtin_memcpy(last, reader.vector.data + first * reader.bytes(), (end - first) * reader.bytes());
  return Read{{last, reader.vector.dtype}}.at(0);
}

bool subtract(Vector a, Vector b, uint64_t size, double* rounded, double* lost) {
  return withReaders(a, b, [=](auto fromA, auto fromB) {
    Longs isInexact{};
    const auto step = [&](uint64_t at, Doubles left, Doubles right) {
      const EnclosureOf<Doubles> difference = enclosing(left, -right, Doubles{});
      storeUnaligned(rounded + at, difference.high);
      if (lost) storeUnaligned(lost + at, difference.low);
      isInexact |= difference.low != 0;
    };
    uint64_t at = 0;
    for (; at + kLanes <= size; at += kLanes) step(at, fromA.at(at), fromB.at(at));
    if (at < size) step(at, tailOf(fromA, at, size), tailOf(fromB, at, size));
    return sumOfLanes(Bits(isInexact)) == 0;
  });
}

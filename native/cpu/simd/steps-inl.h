// The solvers' steps on whole vectors. Each element is rounded once, so the lanes cannot change a bit.

// Keeps the largest of some magnitudes. As integers they keep their order, and a NaN is above them all.
struct Largest {
  Longs bits{};

  QDOT_KERNEL_INLINE void note(Doubles lanes) { bits = lanewiseMax(bits, Longs(magnitudeOf(lanes))); }

  QDOT_KERNEL_INLINE double value() const {
    int64_t largest = 0;
    for (int lane = 0; lane < kLanes; lane++) largest = lanewiseMax<int64_t>(largest, bits[lane]);
    const double magnitude = __builtin_bit_cast(double, largest);
    return __builtin_isnan(magnitude) ? __builtin_inf() : magnitude;
  }
};

// Calls visit(load, store) for each vector of lanes. Past the end, a load repeats the last element.
template <class Visit>
QDOT_KERNEL_INLINE void forEachLanes(uint64_t size, Visit visit) {
  const auto address = [](const void* elements, uint64_t at) {
    return static_cast<const std::byte*>(elements) + sizeof(double) * at;
  };
  uint64_t at = 0;
  for (; at + kLanes <= size; at += kLanes) {
    visit([&](const void* from) { return loadUnaligned<Doubles>(address(from, at)); },
          [&](double* to, Doubles lanes) { __builtin_memcpy(to + at, &lanes, sizeof lanes); });
  }
  for (; at < size; at++) {
    visit([&](const void* from) { return loadUnaligned<double>(address(from, at)) - Doubles{}; },
          [&](double* to, Doubles lanes) { to[at] = lanes[0]; });
  }
}

double step(const StepJob& given) {
  const StepJob job = given;
  const Doubles alpha = Doubles{} + job.alpha;
  Largest largestX, largestZ;
  forEachLanes(job.size, [&](auto load, auto store) QDOT_INLINE_LAMBDA {
    const Doubles x = fusedMultiplyAdd(alpha, load(job.p), load(job.x));
    const Doubles r = fusedMultiplyAdd(-alpha, load(job.qThenX), load(job.r)), z = r / load(job.diagonal);
    store(job.qThenX, x);
    store(job.r, r);
    store(job.z, z);
    largestX.note(x);
    largestZ.note(z);
  });
  return largestZ.value() < __builtin_inf() ? largestX.value() : __builtin_inf();
}

double addScaled(double* to, double scale, const double* v, const double* w, uint64_t size) {
  Largest largest;
  forEachLanes(size, [&](auto load, auto store) QDOT_INLINE_LAMBDA {
    const Doubles sum = fusedMultiplyAdd(Doubles{} + scale, load(v), load(w));
    store(to, sum);
    largest.note(sum);
  });
  return largest.value();
}

double largestMagnitude(const std::byte* elements, uint64_t size) {
  Largest largest;
  forEachLanes(size, [&](auto load, auto) QDOT_INLINE_LAMBDA { largest.note(load(elements)); });
  return largest.value();
}

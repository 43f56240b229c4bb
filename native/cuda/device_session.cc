#include "cuda/device_session.h"

#include <algorithm>
#include <cstring>
#include <span>

#include "cuda/device_pairs.h"
#include "cuda/pass.h"

namespace qdot::cuda {
namespace {

// Gives the highest bin of the window that holds the most terms, so that an outlier cannot draw it away.
int busiestWindowTop(const Plan& plan, const std::vector<BinCount>& bins) {
  const auto termsIn = [&](const BinCount& bin) {
    return plan.at(bin.exponent) == Precision::perforated ? 0 : bin.positive + bin.negative;
  };
  int bestTop = plan.runs().empty() ? 0 : plan.runs().front().highest;
  uint64_t most = 0, terms = 0;
  auto end = bins.begin();
  for (const BinCount& top : bins) {
    while (end != bins.end() && top.exponent - end->exponent < kWindowBins) terms += termsIn(*end++);
    if (terms > most) {
      most = terms;
      bestTop = top.exponent;
    }
    terms -= termsIn(top);
  }
  return bestTop;
}

// Gives the plan as the sum kernel takes it, without the table. The bins, highest first, only place the
// window, so they bear on speed alone and may be empty.
DevicePlan toDevicePlan(const Plan& plan, const std::vector<BinCount>& bins) {
  Precision highest = Precision::perforated;
  for (const Plan::Run& run : plan.runs()) highest = std::max(highest, run.precision);
  return {nullptr, highest, std::max(kLowestBin, busiestWindowTop(plan, bins) - kWindowBins + 1)};
}

Profile toProfile(const ProfileTotals& totals) {
  Profile profile;
  profile.firstNonFinite = ~totals.nonFiniteComplement;
  if (profile.firstNonFinite != kAllFinite) return profile;
  for (int bin = kHighestBin; bin >= kLowestBin; bin--) {
    const Word* counts = &totals.counts[2 * (bin - kLowestBin)];
    if (counts[0] != 0 || counts[1] != 0) profile.bins.push_back({bin, counts[0], counts[1]});
  }
  return profile;
}

template <class Totals>
const Totals& total(Pass& pass, Totals PassData::*totals, DevicePairs& pairs,
                    const DevicePairs::Kernel& kernel) {
  return pass.total(totals, [&] { pairs.run(*pass.workspace, kernel); });
}

class DeviceSession final : public Session {
 public:
  DeviceSession(Gpu& gpu, DevicePairs pairs) : gpu_(gpu), pairs_(std::move(pairs)) {}

  Profile profile() override {
    Pass pass(gpu_);
    Profile profile =
        toProfile(total(pass, &PassData::profile, pairs_, [&](const Launch& launch, uint64_t origin) {
          gpu_.device.check(launchProfile(launch, origin, &pass.device->profile),
                            "the profile kernel's launch");
        }));
    bins_ = profile.bins;
    return profile;
  }

  ExactSum sum(const Plan& plan) override {
    DevicePlan devicePlan = toDevicePlan(plan, bins_);
    Pass pass(gpu_);
    if (plan.runs().size() > 1) {
      pass.host->table = plan.table();
      pass.stream.upload(&pass.device->table, &pass.host->table, sizeof(Plan::Table));
      devicePlan.table = reinterpret_cast<const Precision*>(&pass.device->table);
    }
    return toSum(total(pass, &PassData::sum, pairs_, [&](const Launch& launch, uint64_t) {
      gpu_.device.check(launchSum(launch, devicePlan, &pass.device->sum), "the sum kernel's launch");
    }));
  }

 private:
  Gpu& gpu_;
  DevicePairs pairs_;
  std::vector<BinCount> bins_;
};

// A plan's table, padded so that the next row stays aligned.
constexpr size_t kTableBytes = (sizeof(Plan::Table) + 255) / 256 * 256;

size_t bytesSentFor(const PlannedPairs& row) {
  return paddedBytes(row.pairs) + (row.plan.runs().size() > 1 ? kTableBytes : 0);
}

// The rows go through the first channel's buffers, and their sums through the second's.
void sumTogether(Gpu& gpu, std::span<const PlannedPairs> rows, std::vector<ExactSum>& sums) {
  Pass pass(gpu);
  Channel &input = pass.workspace->channels[0], &output = pass.workspace->channels[1];
  size_t bytes = 0;
  for (const PlannedPairs& row : rows) {
    std::byte* const pinned = input.staging.data() + bytes;
    stage(row.pairs, pinned);
    if (row.plan.runs().size() > 1)
      std::memcpy(pinned + paddedBytes(row.pairs), &row.plan.table(), sizeof(Plan::Table));
    bytes += bytesSentFor(row);
  }
  pass.stream.upload(input.chunk.data(), input.staging.data(), bytes);
  SumTotals* totals = output.chunk.data<SumTotals>();
  pass.stream.zero(totals, rows.size() * sizeof(SumTotals));
  const std::byte* next = input.chunk.data();
  for (const PlannedPairs& row : rows) {
    DevicePlan plan = toDevicePlan(row.plan, {});
    if (row.plan.runs().size() > 1)
      plan.table = reinterpret_cast<const Precision*>(next + paddedBytes(row.pairs));
    const Launch launch{laidOut(next, row.pairs), gpu.device.multiprocessors(), pass.stream.handle()};
    if (row.pairs.size > 0) gpu.device.check(launchSum(launch, plan, totals), "the sum kernel's launch");
    next += bytesSentFor(row);
    totals++;
  }
  pass.stream.download(output.staging.data(), output.chunk.data(), rows.size() * sizeof(SumTotals));
  pass.finish();
  for (size_t row = 0; row < rows.size(); row++) sums.push_back(toSum(output.staging.data<SumTotals>()[row]));
}

}  // namespace

std::vector<ExactSum> sumEach(Gpu& gpu, const std::vector<PlannedPairs>& rows) {
  const Transfer transfer{gpu.chunkPairs, true};
  std::vector<ExactSum> sums;
  while (sums.size() < rows.size()) {
    const auto rest = std::span(rows).subspan(sums.size());
    size_t count = 0;
    for (size_t bytes = 0; count < rest.size(); count++) {
      bytes += std::max(bytesSentFor(rest[count]), sizeof(SumTotals));
      if (bytes > transfer.chunkBytes()) break;
    }
    if (count > 0)
      sumTogether(gpu, rest.first(count), sums);
    else
      sums.push_back(openSession(gpu, rest[0].pairs, transfer)->sum(rest[0].plan));
  }
  return sums;
}

std::unique_ptr<Session> openSession(Gpu& gpu, Pairs pairs, Transfer transfer) {
  return std::make_unique<DeviceSession>(gpu, DevicePairs(gpu, pairs, transfer));
}

std::unique_ptr<Session> openResidentSession(Gpu& gpu, Pairs onDevice) {
  return std::make_unique<DeviceSession>(gpu, DevicePairs(gpu, onDevice));
}

}  // namespace qdot::cuda

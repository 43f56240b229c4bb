// Holds every search kernel to scores that are summed term by term in integers. It needs no Node, so that it
// can run under qemu and sanitizers. Prints a digest of the answers of each, to be compared between machines.
//
// usage: search_test SEEDS

#include "search/search.h"

#include <algorithm>
#include <bit>
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "core/rounding.h"
#include "cpu/instruction_sets.h"
#include "search/cosine.h"
#include "search/narrow_query.h"
#include "test/search_cases.h"

namespace {

using namespace qdot;
using namespace qdot::search;

constexpr Metric kMetrics[] = {Metric::dot, Metric::cosine, Metric::l2};
constexpr size_t kBest = 5;

double referenceScore(Metric metric, Vector row, Vector query, uint64_t columns) {
  const auto dot = [&](Vector a, Vector b) {
    ExactSum sum;
    for (uint64_t at = 0; at < columns; at++) {
      const Operand x = operandAt(a, at), y = operandAt(b, at);
      if (hasBin(x, y)) sum.add(termOf(x, y, Precision::quad));
    }
    return sum;
  };
  const ExactSum product = dot(row, query);
  if (metric == Metric::dot) return roundToFloat64(product.value()).value;
  ExactSum squares = dot(row, row);
  if (metric == Metric::cosine)
    return product.value().words.empty()
               ? 0
               : roundedCosine(product.value(), squares.value(), dot(query, query).value());
  squares.merge(dot(query, query));
  squares.subtract(product);
  squares.subtract(product);
  return roundToFloat64(squares.value()).value;
}

// Drops nothing.
class AllIntervals final : public CandidateSink {
 public:
  explicit AllIntervals(size_t queries) : found(queries) {}

  float threshold(size_t) const override { return -std::numeric_limits<float>::infinity(); }
  void offer(size_t query, Candidate* candidates, size_t count) override {
    found[query].insert(found[query].end(), candidates, candidates + count);
  }

  std::vector<std::vector<Candidate>> found;
};

// One case under one metric.
class Trial {
 public:
  Trial(const SearchCase& given, Metric metric)
      : elements{vectorOf(given.rows.data()), given.rows.size() / given.columns, given.columns},
        queries_{vectorOf(given.queries.data()), given.queries.size() / given.columns, given.columns},
        metric_(metric),
        hasNoSlack_(given.hasNoSlack) {
    for (uint64_t at = 0; at < queries_.rows * elements.rows; at++) {
      scores_.push_back(referenceScore(metric, elements.row(at % elements.rows),
                                       queries_.row(at / elements.rows), elements.columns));
    }
  }

  void checkIntervals(const CodesForm& form, CandidateSource& source) const {
    const uint64_t stride = elements.columns + kPadding;
    std::vector<int8_t> codes(queries_.rows * stride);
    std::vector<NarrowQuery> narrow;
    std::vector<KeyScale> scales;
    for (uint64_t query = 0; query < queries_.rows; query++) {
      const PreparedQuery prepared = narrowQuery(queries_.row(query), elements.columns, metric_, form,
                                                 source.largestQueryCode(), &codes[query * stride]);
      narrow.push_back(prepared.narrow);
      scales.push_back(prepared.scale);
    }
    AllIntervals sink(queries_.rows);
    const RowFilter all{nullptr, 0, elements.rows};
    source.scan({metric_, narrow.data(), narrow.size(), elements.rows, all, 0, form.rows().groupCount()},
                sink);

    double leastSlack = 1;
    for (uint64_t query = 0; query < queries_.rows; query++) {
      if (sink.found[query].size() != elements.rows) throw std::runtime_error("a row was not offered once");
      for (const auto& [row, interval] : sink.found[query]) {
        const double key = scales[query].keyOf(scoreOf(query, row)), lower = interval.lower,
                     upper = interval.upper;
        if (!(lower <= key && key <= upper)) throw std::runtime_error("a score lies outside its interval");
        leastSlack = std::min(leastSlack, 2 * std::min(key - lower, upper - key) / (upper - lower));
      }
    }
    if (hasNoSlack_ && metric_ != Metric::l2 && leastSlack > 0.01)
      throw std::runtime_error("the bound has slack");
  }

  // Gives the rows and then the scores.
  std::vector<double> checkAnswer(const matrix::Matrix& matrix,
                                  const std::shared_ptr<CodesForm>& form) const {
    const uint64_t places = queries_.rows * kBest;
    std::vector<double> table(2 * places);
    Search(matrix, form,
           {metric_, queries_.data, queries_.rows, 0, nullptr, kBest, 0, &table[0], &table[places]})
        .advance(matrix.host, Deadline::max());
    std::vector<uint64_t> rows(elements.rows);
    for (uint64_t query = 0; query < queries_.rows; query++) {
      std::iota(rows.begin(), rows.end(), 0);
      std::stable_sort(rows.begin(), rows.end(), [&](uint64_t a, uint64_t b) {
        return metric_ == Metric::l2 ? scoreOf(query, a) < scoreOf(query, b)
                                     : scoreOf(query, a) > scoreOf(query, b);
      });
      for (size_t place = 0; place < kBest; place++) {
        const uint64_t at = query * kBest + place;
        if (table[at] != rows[place] || table[places + at] != scoreOf(query, rows[place]))
          throw std::runtime_error("the answer is wrong");
      }
    }
    return table;
  }

  const Elements elements;

 private:
  double scoreOf(uint64_t query, uint64_t row) const { return scores_[query * elements.rows + row]; }

  const Elements queries_;
  const Metric metric_;
  const bool hasNoSlack_;
  std::vector<double> scores_;
};

std::shared_ptr<CodesForm> builtForm(const matrix::Matrix& matrix, Origin origin) {
  auto form = std::make_shared<CodesForm>(matrix, origin);
  form->build(Deadline::max());
  return form;
}

struct Searcher {
  std::shared_ptr<cpu::CpuBackend> backend;
  std::string name;
  uint64_t digest = 0;

  void note(const std::vector<double>& table) {
    for (const double number : table)
      digest = (digest ^ std::bit_cast<uint64_t>(number) ^ digest >> 29) * 0x9e3779b97f4a7c15;
  }
};

// Enough rows for the threads to share one query's shortlist, with enough ties to crowd it.
void checkCrowd(Searcher& searcher) {
  constexpr uint64_t kRows = 30'000, kBetterEvery = 7'001;
  std::vector<double> rows(kRows, 1), query{1}, table(2 * kBest);
  for (uint64_t row = kBetterEvery; row < kRows; row += kBetterEvery) rows[row] = 2;
  const matrix::Matrix matrix{searcher.backend, {vectorOf(rows.data()), kRows, 1}};
  Search(matrix, builtForm(matrix, Origin::zero),
         {Metric::dot, vectorOf(query.data()), 1, 0, nullptr, kBest, 0, &table[0], &table[kBest]})
      .advance(searcher.backend, Deadline::max());
  if (table != std::vector<double>{7'001, 14'002, 21'003, 28'004, 0, 2, 2, 2, 2, 1})
    throw std::runtime_error("the answer is wrong");
}

template <class Check>
void checkEach(std::vector<Searcher>& searchers, const std::string& what, Check check) {
  for (Searcher& searcher : searchers) {
    try {
      check(searcher);
    } catch (const std::runtime_error& fault) {
      std::fprintf(stderr, "%s, %s: %s\n", searcher.name.c_str(), what.c_str(), fault.what());
      std::exit(EXIT_FAILURE);
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  const uint64_t seeds = argc > 1 ? std::strtoull(argv[1], nullptr, 10) : 1;
  std::vector<Searcher> searchers;
  for (const auto& set : cpu::supportedInstructionSets()) {
    searchers.push_back({std::make_shared<cpu::CpuBackend>(set.set, 3),
                         set.extension.empty() ? set.name : set.name + "-" + set.extension});
  }
  for (uint64_t seed = 0; seed < seeds; seed++) {
    for (const SearchCase& given : SearchCases(seed).all()) {
      for (const Metric metric : kMetrics) {
        const Trial trial(given, metric);
        checkEach(searchers, given.name + ", metric " + std::to_string(static_cast<int>(metric)),
                  [&](Searcher& searcher) {
                    const matrix::Matrix matrix{searcher.backend, trial.elements};
                    for (const Origin origin : {Origin::zero, Origin::amongRows}) {
                      if (origin == Origin::amongRows && metric != Metric::l2) continue;
                      const auto form = builtForm(matrix, origin);
                      trial.checkIntervals(*form, *form->sourceOn(matrix.host));
                      searcher.note(trial.checkAnswer(matrix, form));
                    }
                  });
      }
    }
  }
  checkEach(searchers, "a crowd", checkCrowd);
  for (const Searcher& searcher : searchers)
    std::printf("%s %016" PRIx64 "\n", searcher.name.c_str(), searcher.digest);
}

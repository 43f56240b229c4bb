#include "search/search.h"

#include <algorithm>
#include <atomic>
#include <bit>
#include <limits>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <vector>

#include "core/device_fault.h"
#include "core/pages.h"
#include "search/host_sources.h"
#include "search/inputs.h"
#include "search/narrow_query.h"
#include "search/shortlist.h"

namespace qdot::search {
namespace {

constexpr uint64_t kMaxBatchQueries = 256, kLeastBatchBytes = 1 << 23, kMostBatchBytes = 1 << 26;
// The rows that a batch's queries score in turn. They stay in the last cache meanwhile.
constexpr uint64_t kSweptBytes = 1 << 22;

uint64_t codeBytes(uint64_t columns) { return columns <= kMaxFormColumns ? columns + kPadding : 0; }

uint64_t bytesPerQuery(uint64_t columns, size_t k) {
  // A query is split in float64 on its way to its codes.
  return Shortlist::bytesFor(k, columns) + sizeof(NarrowQuery) + codeBytes(columns) * (1 + sizeof(double)) +
         Scorer::bytesFor(columns);
}

// Each batch reads the whole form and many rows, so long lists may take 8 times the size of their
// reply, or of its first 512 lists.
uint64_t queriesPerBatch(uint64_t queryCount, uint64_t columns, size_t k) {
  const uint64_t replyBytes = std::min(queryCount, 2 * kMaxBatchQueries) * k * 2 * sizeof(double);
  const uint64_t bytes = std::clamp(8 * replyBytes, kLeastBatchBytes, kMostBatchBytes);
  const uint64_t panels = bytes / bytesPerQuery(columns, k) / kMaxPanelQueries;
  return std::clamp<uint64_t>(panels * kMaxPanelQueries, kMaxPanelQueries, kMaxBatchQueries);
}

uint64_t piecesOf(uint64_t count, uint64_t perPiece) { return (count - 1) / perPiece + 1; }

// The order in which chunks of rows are scanned. In their own order, rows that improve all the way would each
// pass the threshold. So the two ends go first, and the rest are spread by the golden ratio.
class ChunkOrder {
 public:
  explicit ChunkOrder(uint64_t chunks) : chunks_(chunks), stride_(chunks * 618 / 1000 + 1) {
    while (chunks > 2 && std::gcd(stride_, chunks - 2) != 1) stride_++;
  }

  uint64_t at(uint64_t turn) const {
    if (turn < 2) return turn == 0 ? chunks_ - 1 : 0;
    return 1 + static_cast<uint64_t>(Uint128{turn - 1} * stride_ % (chunks_ - 2));
  }

 private:
  uint64_t chunks_, stride_;
};

// The shortlists of some of a batch's queries.
class Sink final : public CandidateSink {
 public:
  // `ownRows` may be null. Like `firstRow`, it counts in the collection.
  Sink(std::optional<Shortlist>* lists, const size_t* chosen, const double* ownRows, uint64_t firstRow,
       Deadline deadline)
      : lists_(lists), chosen_(chosen), ownRows_(ownRows), firstRow_(firstRow), deadline_(deadline) {}

  float threshold(size_t query) const override { return lists_[chosen_[query]]->threshold(); }
  void offer(size_t query, Candidate* candidates, size_t count) override {
    if (ownRows_) {
      const auto own = static_cast<uint64_t>(ownRows_[chosen_[query]]);
      const auto isOwn = [&](const Candidate& candidate) { return firstRow_ + candidate.row == own; };
      count = std::remove_if(candidates, candidates + count, isOwn) - candidates;
    }
    lists_[chosen_[query]]->offer(candidates, count, deadline_);
  }

 private:
  std::optional<Shortlist>* const lists_;
  const size_t* const chosen_;
  const double* const ownRows_;
  const uint64_t firstRow_;
  const Deadline deadline_;
};

}  // namespace

// Where the candidates of each batch in turn wait. Many long lists get huge pages, since faults in small ones
// took a fifth of their time. Short lists touch little of their room.
class Search::Room {
 public:
  Room(uint64_t queries, size_t k, uint64_t columns)
      : perQuery_(Shortlist::roomToWait(k, columns)),
        pages_(queries * k >= 1 << 15 ? queries * perQuery_ * sizeof(Candidate) : 0),
        small_(pages_.data() ? nullptr : new Candidate[queries * perQuery_]) {}

  Candidate* of(size_t query) const {
    return (small_ ? small_.get() : reinterpret_cast<Candidate*>(pages_.data())) + query * perQuery_;
  }

 private:
  const size_t perQuery_;
  const Pages pages_;
  const std::unique_ptr<Candidate[]> small_;
};

// Queries that go over the rows together. The request's lists change only in its last step.
class Search::Batch {
 public:
  Batch(const Search& search, std::shared_ptr<CandidateSource> source, uint64_t count)
      : matrix_(search.scored_),
        request_(search.request_),
        pool_(search.host_->pool()),
        room_(*search.room_),
        source_(std::move(source)),
        first_(search.nextQuery_),
        codes_(matrix_.form ? count * codeBytes(matrix_.elements.columns) : 0),
        queries_(count),
        lists_(count),
        open_(count) {
    std::iota(open_.begin(), open_.end(), 0);
    begin(request_.k >= kFewestToGuess);
  }

  const std::shared_ptr<CandidateSource>& source() const { return source_; }
  size_t size() const { return lists_.size(); }

  // What one call's scans put off is scored before the next call scans on, so little of it gathers.
  bool advance(Deadline deadline) {
    if (nextScan_ > 0 && !scoreWaiting(deadline, false)) return false;
    if (!scan(deadline) || !sweep(deadline) || !scoreWaiting(deadline, true)) return false;
    if (scansToGuess_ == 0) return true;
    std::vector<char> isSafe(size());
    forEachQuery([&](size_t query) { isSafe[query] = lists_[query]->wasGuessSafe(); });
    std::erase_if(open_, [&](size_t query) { return isSafe[query]; });
    if (open_.empty()) return true;
    begin(false);
    return !hasPassed(deadline) && advance(deadline);
  }

  void writeLists() {
    forEachQuery([this](size_t query) {
      const uint64_t at = (first_ + query) * request_.k;
      lists_[query]->best().write(request_.rows + at, request_.scores + at);
    });
  }

  uint64_t scoredPairs() const {
    uint64_t scored = 0;
    for (const auto& list : lists_) scored += list->scoredRows();
    return scored;
  }

 private:
  template <class Work>
  void forEachQuery(Work work) {
    uint64_t next = 0;
    workUntil(Deadline::max(), pool_, next, size(), work);
  }

  uint64_t groupsPerChunk() const {
    return std::min(source_->groupsPerScan(open_.size()), piecesOf(matrix_.elements.rows, kGroupRows));
  }
  uint64_t chunkCount() const { return piecesOf(matrix_.elements.rows, kGroupRows * groupsPerChunk()); }
  uint64_t partCount() const { return piecesOf(open_.size(), source_->queriesPerScan(open_.size())); }

  // Starts the open queries afresh. A long list's threshold rises slowly, and meanwhile lets many rows pass.
  // So it guesses that the first eighth of the chunks holds under a quarter of the winners.
  void begin(bool mayGuess) {
    nextScan_ = nextArranged_ = nextSwept_ = 0;
    scansToGuess_ = mayGuess && matrix_.form && chunkCount() >= 32 ? chunkCount() / 8 * partCount() : 0;
    uint64_t next = 0;
    workUntil(Deadline::max(), pool_, next, open_.size(), [&](uint64_t at) {
      queries_[at] = prepare(open_[at]);
      if (scansToGuess_ > 0) lists_[open_[at]]->startGuessing(request_.k / 4);
    });
  }

  NarrowQuery prepare(size_t query) {
    const uint64_t columns = matrix_.elements.columns, at = (first_ + query) * request_.k;
    const Vector elements = request_.queries.from((first_ + query) * columns);
    PreparedQuery prepared{};
    if (matrix_.form) {
      prepared = narrowQuery(elements, columns, request_.metric, *matrix_.form, source_->largestQueryCode(),
                             &codes_[query * codeBytes(columns)]);
    }
    const bool hasNoCosine =
        request_.ownRows && request_.metric == Metric::cosine && firstFault(elements, 1, columns, false);
    BestRows best(request_.metric, request_.k,
                  hasNoCosine ? std::numeric_limits<double>::infinity() : request_.cutoff);
    for (size_t place = request_.filled; place-- > 0;) {
      if (request_.rows[at + place] != kNoRow)
        best.add(request_.rows[at + place], request_.scores[at + place]);
    }
    lists_[query].emplace(Scorer(matrix_, request_.metric, elements), prepared.scale, std::move(best),
                          request_.k, request_.firstRow, columns, room_.of(query));
    return prepared.narrow;
  }

  bool scan(Deadline deadline) {
    const RowFilter allowed{request_.allowed, request_.firstRow, matrix_.elements.rows};
    const uint64_t groups = piecesOf(allowed.rows, kGroupRows), perChunk = groupsPerChunk(),
                   chunks = chunkCount();
    const uint64_t perPart = source_->queriesPerScan(open_.size()), parts = partCount();
    const ChunkOrder order(chunks);
    const double* const ownRows = request_.ownRows ? request_.ownRows + first_ : nullptr;
    // A source cannot tell a query's own row from the others, so it must keep one more.
    const uint64_t kept = request_.k + (ownRows ? 1 : 0);
    const auto scanOne = [&](uint64_t turn) {
      const uint64_t query = turn % parts * perPart, group = order.at(turn / parts) * perChunk;
      Sink sink(lists_.data(), &open_[query], ownRows, request_.firstRow, deadline);
      source_->scan({request_.metric, &queries_[query], std::min<size_t>(perPart, open_.size() - query), kept,
                     allowed, group, std::min(group + perChunk, groups)},
                    sink);
    };
    if (nextScan_ < scansToGuess_) {
      if (!workUntil(deadline, pool_, nextScan_, scansToGuess_, scanOne)) return false;
      forEachQuery([this](size_t query) { lists_[query]->stopGuessing(); });
    }
    return workUntil(deadline, pool_, nextScan_, chunks * parts, scanOne);
  }

  // Long lists share many rows. Scoring those a stretch at a time, for all queries, fetches each row once.
  bool sweep(Deadline deadline) {
    const Elements& elements = matrix_.elements;
    const uint64_t rowBytes = elements.columns * bytesPer(elements.data.dtype);
    const int stretchBits = std::bit_width(kSweptBytes / rowBytes | 1) - 1;
    const uint64_t stretches = piecesOf(elements.rows, uint64_t{1} << stretchBits);
    const bool pays = stretches > 1 && request_.k >= 4 * stretches;
    // A list has memory to spare for a quarter of the copy that arranging it takes.
    if (!pays || open_.size() < 4 * pool_.size()) return true;
    return workUntil(deadline, pool_, nextArranged_, size(),
                     [&](uint64_t query) { lists_[query]->arrangeByRow(stretchBits, stretches); }) &&
           workUntil(deadline, pool_, nextSwept_, stretches * size(), [&](uint64_t turn) {
             lists_[turn % size()]->scoreBefore((turn / size() + 1) << stretchBits, deadline);
           });
  }

  bool scoreWaiting(Deadline deadline, bool isScanOver) {
    // With fewer queries than threads, several threads score for each, if that is enough work to share.
    const uint64_t worthSharing = request_.k * matrix_.elements.columns / kElementsPerThread + 1;
    const uint64_t turns = size() * std::min(piecesOf(pool_.size(), size()), worthSharing);
    std::atomic<bool> anyBegun{false}, anyLeft{false};
    uint64_t next = 0;
    workUntil(Deadline::max(), pool_, next, turns, [&](uint64_t turn) {
      Shortlist& list = *lists_[turn % size()];
      if (anyLeft || !list.hasRowsToScore(isScanOver)) return;
      // One list goes ahead however late it is, so that every call gets something done.
      if ((anyBegun.exchange(true) && hasPassed(deadline)) || !list.scoreWaiting(deadline)) anyLeft = true;
    });
    return !anyLeft;
  }

  static constexpr uint64_t kElementsPerThread = 1 << 13;
  // Among rows in random order, a guess for this k fails about once in 3,000 times.
  static constexpr size_t kFewestToGuess = 128;

  const Scorer::Rows& matrix_;
  const SearchRequest& request_;
  cpu::ThreadPool& pool_;
  const Room& room_;
  const std::shared_ptr<CandidateSource> source_;
  const uint64_t first_;
  std::vector<int8_t> codes_;
  // One for each open query.
  std::vector<NarrowQuery> queries_;
  std::vector<std::optional<Shortlist>> lists_;
  // The queries that are being scanned: at first all, and then those whose guess was too high.
  std::vector<size_t> open_;
  uint64_t scansToGuess_ = 0, nextScan_ = 0, nextArranged_ = 0, nextSwept_ = 0;
};

uint64_t Search::bytesFor(uint64_t queryCount, uint64_t columns, size_t k) {
  return std::min(queryCount, queriesPerBatch(queryCount, columns, k)) * bytesPerQuery(columns, k);
}

Search::Search(const matrix::Matrix& matrix, std::shared_ptr<CodesForm> form, const SearchRequest& request)
    : host_(matrix.host),
      form_(std::move(form)),
      scored_{matrix.elements, form_.get(), kernelsOf(*host_)},
      request_(request) {
  if (form_ && form_->isShifted() && request.metric != Metric::l2)
    throw std::invalid_argument("only l2 can use shifted codes");
}

Search::~Search() = default;

uint64_t Search::scoredPairs() const { return scoredPairs_ + (batch_ ? batch_->scoredPairs() : 0); }

bool Search::advance(const std::shared_ptr<Backend>& backend, Deadline deadline) {
  const uint64_t columns = scored_.elements.columns;
  while (nextQuery_ < request_.queryCount) {
    if (!batch_) {
      const uint64_t count = std::min(request_.queryCount - nextQuery_,
                                      queriesPerBatch(request_.queryCount, columns, request_.k));
      // No batch is larger than the first.
      if (!room_) room_ = std::make_unique<Room>(count, request_.k, columns);
      batch_ = std::make_unique<Batch>(
          *this, form_ ? form_->sourceOn(backend) : std::make_shared<EveryRow>(columns), count);
    }
    try {
      if (!batch_->advance(deadline)) return false;
    } catch (const DeviceFault&) {
      form_->forget(batch_->source());
      batch_.reset();
      throw;
    }
    batch_->writeLists();
    scoredPairs_ += batch_->scoredPairs();
    nextQuery_ += batch_->size();
    batch_.reset();
    if (hasPassed(deadline)) break;
  }
  return nextQuery_ == request_.queryCount;
}

}  // namespace qdot::search

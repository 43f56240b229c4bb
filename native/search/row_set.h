#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <map>

namespace qdot::search {

// Row numbers, at little more than a bit for each row of the stretches that they lie in.
class RowSet {
 public:
  bool isEmpty() const { return blocks_.empty(); }

  void add(uint64_t row) { blocks_[row / kBlockRows][row % kBlockRows / 64] |= uint64_t{1} << row % 64; }

  // Moves up to `most` of them to `rows`, and gives how many. The set must not be empty.
  size_t take(uint64_t* rows, size_t most) {
    auto& [block, words] = *blocks_.begin();
    size_t count = 0;
    for (size_t at = 0; at < words.size(); at++) {
      for (uint64_t& word = words[at]; word != 0; word &= word - 1) {
        if (count == most) return count;
        rows[count++] = block * kBlockRows + 64 * at + std::countr_zero(word);
      }
    }
    blocks_.erase(blocks_.begin());
    return count;
  }

 private:
  static constexpr uint64_t kBlockRows = 2048;

  std::map<uint64_t, std::array<uint64_t, kBlockRows / 64>> blocks_;
};

}  // namespace qdot::search

// What passes from silca_block_sum to silca_packed_sum, within one statement: the magic, the lanes, and for each term
// its place, its decimals, its summed cells and its selection. A selection is the weight of each slot of a block.
#pragma once

#include <algorithm>
#include <vector>

#include "bytes.hpp"
#include "ring.hpp"

namespace silca {

// The last byte is the version.
constexpr std::string_view kBlockSumMagic("SLCB\1", 5);

// A selection starts with the number of (slot, weight) pairs that follow, or with this if a bitmap of ones does.
constexpr uint16_t kBitmap = 0xffff;
constexpr size_t kPairBytes = 6;
constexpr std::string_view kSlotZeroAlone("\1\0\0\0\1\0\0\0", 2 + kPairBytes);
constexpr size_t kMaxSelectionBytes = 2 + kSlots * kPairBytes;

inline void append_selection(std::string& to, const std::vector<int32_t>& weights) {
  const auto chosen = kSlots - static_cast<size_t>(std::count(weights.begin(), weights.end(), 0));
  const auto ones = static_cast<size_t>(std::count(weights.begin(), weights.end(), 1));
  if (ones == chosen && chosen * kPairBytes > kSlots / 8) {
    append(to, kBitmap);
    for (size_t first = 0; first < kSlots; first += 64) {
      uint64_t bits = 0;
      for (size_t bit = 0; bit < 64; bit++) bits |= static_cast<uint64_t>(weights[first + bit]) << bit;
      append(to, bits);
    }
    return;
  }
  append(to, static_cast<uint16_t>(chosen));
  for (size_t slot = 0; slot < kSlots; slot++) {
    if (weights[slot] == 0) continue;
    append(to, static_cast<uint16_t>(slot));
    append(to, weights[slot]);
  }
}

inline std::string_view take_selection(Reader& reader) {
  const auto pairs = Reader(reader).read<uint16_t>();
  reader.require(pairs == kBitmap || pairs <= kSlots);
  return reader.take(2 + (pairs == kBitmap ? kSlots / 8 : pairs * kPairBytes));
}

// Calls `use(slot, weight)`.
template <typename Use>
void read_selection(std::string_view selection, Use use) {
  Reader reader(selection, "a block sum");
  const bool is_bitmap = reader.read<uint16_t>() == kBitmap;
  for (size_t first = 0; is_bitmap && first < kSlots; first += 64) {
    for (auto bits = reader.read<uint64_t>(); bits != 0; bits &= bits - 1)
      use(first + static_cast<size_t>(__builtin_ctzll(bits)), 1);
  }
  while (!reader.at_end()) {
    const auto slot = reader.read<uint16_t>();
    reader.require(slot < kSlots);
    use(slot, reader.read<int32_t>());
  }
}

}  // namespace silca

// A row's coefficient of c0, as kernel/ring.ts packs it: two residues of 46 bits, then four check bits.
#pragma once

#include "bytes.hpp"
#include "ring.hpp"

namespace silca {

constexpr size_t kCellBytes = 12;
constexpr size_t kMaxLanes = 5;
constexpr unsigned kResidueBits = 46;
constexpr uint64_t kResidueMask = (uint64_t{1} << kResidueBits) - 1;

using Cell = std::array<uint64_t, kPackedLimbs>;

inline uint32_t check_bits(const Cell& cell) {
  return static_cast<uint32_t>(__builtin_popcountll(cell[0] ^ cell[1]) + 1) & 15;
}

inline Cell read_cell(const char* at) {
  const Cell cell = {load<uint64_t>(at) & kResidueMask, (load<uint64_t>(at + 4) >> 14) & kResidueMask};
  const bool is_reduced = cell[0] < prime(kPackedLimbs, 0) && cell[1] < prime(kPackedLimbs, 1);
  if (!is_reduced || load<uint32_t>(at + 8) >> 28 != check_bits(cell)) throw damaged("a cell");
  return cell;
}

// Sums of cells, lane by lane, reduced only when they are written.
class CellSums {
 public:
  void add(std::string_view cells, int weight) {
    for (size_t lane = 0; lane < cells.size() / kCellBytes; lane++) {
      const Cell cell = read_cell(&cells[lane * kCellBytes]);
      for (size_t limb = 0; limb < kPackedLimbs; limb++) sums_[lane][limb] += static_cast<int64_t>(cell[limb]) * weight;
    }
  }

  void append_to(std::string& to, size_t lanes) const {
    for (size_t lane = 0; lane < lanes; lane++) {
      const Cell cell = {reduce(sums_[lane][0], prime(kPackedLimbs, 0)),
                         reduce(sums_[lane][1], prime(kPackedLimbs, 1))};
      append(to, cell[0] | cell[1] << kResidueBits);
      append(to, static_cast<uint32_t>(cell[1] >> 18) | check_bits(cell) << 28);
    }
  }

 private:
  std::array<std::array<i128, kPackedLimbs>, kMaxLanes> sums_{};
};

}  // namespace silca

// Keyless sums of packed cells, in two steps, because a row does not carry its block's c1.
//
// BlockSum adds up the chosen cells of one block, and notes the weight w_i of each slot. PackedSum multiplies that
// block's c1 by the sum of w_i * X^-i, which brings every chosen slot to coefficient 0, and adds up the blocks.
// This is LWE sample extraction.
#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "answer.hpp"
#include "cell.hpp"
#include "decimal.hpp"
#include "label.hpp"

namespace silca {

class BlockSum {
 public:
  void add(std::string_view cells, int64_t position, Decimal weight);
  std::optional<std::string> result() const;

 private:
  // The rows' digits at one place of their weights.
  struct Term {
    unsigned place;
    unsigned decimals;
    CellSums cells;
    std::vector<int32_t> weights;
    // The sum of the digits' magnitudes.
    int total = 0;
    void append_to(std::string& to, size_t lanes) const;
  };

  Term& term_with_room(unsigned place, unsigned decimals, int magnitude);

  std::vector<Term> terms_;
  // The terms that are full, as they are written.
  std::string full_;
  int64_t block_ = 0;
  size_t cell_bytes_ = 0;
};

class PackedSum {
 public:
  void add(std::string_view block_sum, std::string_view c1);
  // Adds the result of another PackedSum.
  void merge(std::string_view answer);
  std::optional<std::string> result() const;

 private:
  struct Part {
    Label label;
    CellSums cells;
    std::vector<u128> c1;
    std::string bytes() const;
  };

  const uint64_t* read_c1(const Label& label, std::string_view stored);
  void merge_part(unsigned place, std::string_view sum);
  Part& part_with_room(unsigned place, const Label& block, double weight);

  std::string key_;
  std::vector<uint64_t> c1_;
  // By place, decimals, lanes and bound: what may differ between runs or weights is never added together.
  std::map<std::tuple<unsigned, unsigned, unsigned, double>, Part> open_;
  Answer full_;
};

}  // namespace silca

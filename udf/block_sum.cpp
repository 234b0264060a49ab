#include <algorithm>

#include "packed.hpp"
#include "selection.hpp"

namespace silca {

BlockSum::Term& BlockSum::term(unsigned place, unsigned decimals) {
  const auto found = std::find_if(terms_.begin(), terms_.end(),
                                  [&](const Term& t) { return t.place == place && t.decimals == decimals; });
  if (found != terms_.end()) return *found;
  if (terms_.size() == kMaxTerms)
    throw Refusal("the weights have too many different scales", "Cast them to one DECIMAL");
  return terms_.emplace_back(Term{place, decimals, {}, std::vector<int32_t>(kSlots)});
}

void BlockSum::add(std::string_view cells, int64_t position, Decimal weight) {
  const size_t slot = static_cast<uint64_t>(position) % kSlots;
  const int64_t block = position - static_cast<int64_t>(slot);
  if (terms_.empty()) {
    if (cells.empty() || cells.size() % kCellBytes != 0 || cells.size() > kMaxLanes * kCellBytes)
      throw damaged("a cell");
    block_ = block;
    cell_bytes_ = cells.size();
  }
  if (block != block_) throw Refusal("silca_block_sum was given rows of two blocks", "Group by silca_row DIV 4096 too");
  if (cells.size() != cell_bytes_) throw damaged("a cell");

  for_each_digit(weight.units, [&](unsigned place, int digit) {
    Term& sum = term(place, weight.decimals);
    sum.cells.add(cells, digit);
    if (__builtin_add_overflow(sum.weights[slot], digit, &sum.weights[slot]))
      throw Refusal("a row is summed too often", "Check the joins");
  });
}

std::optional<std::string> BlockSum::result() const {
  if (terms_.empty()) return std::nullopt;
  std::string bytes(kBlockSumMagic);
  append(bytes, static_cast<uint8_t>(cell_bytes_ / kCellBytes));
  for (const Term& sum : terms_) {
    append(bytes, static_cast<uint8_t>(sum.place));
    append(bytes, static_cast<uint8_t>(sum.decimals));
    sum.cells.append_to(bytes, cell_bytes_ / kCellBytes);
    append_selection(bytes, sum.weights);
  }
  return bytes;
}

}  // namespace silca

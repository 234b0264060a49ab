#include <algorithm>

#include "packed.hpp"
#include "selection.hpp"

namespace silca {

namespace {

// A term cannot be split once it is made, so it has to fit one ciphertext of any key. The least holds about 43,000.
constexpr int kMaxTermWeight = 32768;
constexpr size_t kMaxOpenTerms = 128;

}  // namespace

void BlockSum::Term::append_to(std::string& to, size_t lanes) const {
  append(to, static_cast<uint8_t>(place));
  append(to, static_cast<uint8_t>(decimals));
  cells.append_to(to, lanes);
  append_selection(to, weights);
}

BlockSum::Term& BlockSum::term_with_room(unsigned place, unsigned decimals, int magnitude) {
  const auto empty = [&] { return Term{place, decimals, {}, std::vector<int32_t>(kSlots)}; };
  const auto found = std::find_if(terms_.begin(), terms_.end(),
                                  [&](const Term& t) { return t.place == place && t.decimals == decimals; });
  if (found == terms_.end()) {
    if (terms_.size() == kMaxOpenTerms)
      throw Refusal("the weights have too many different scales", "Cast them to one DECIMAL");
    return terms_.emplace_back(empty());
  }
  if (found->total + magnitude <= kMaxTermWeight) return *found;
  if (full_.size() > Answer::kMaxBytes / 2) throw Refusal("a row is summed too often", "Check the joins");
  found->append_to(full_, cell_bytes_ / kCellBytes);
  *found = empty();
  return *found;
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
    Term& sum = term_with_room(place, weight.decimals, std::abs(digit));
    sum.cells.add(cells, digit);
    sum.weights[slot] += digit;
    sum.total += std::abs(digit);
  });
}

std::optional<std::string> BlockSum::result() const {
  if (terms_.empty()) return std::nullopt;
  std::string bytes(kBlockSumMagic);
  append(bytes, static_cast<uint8_t>(cell_bytes_ / kCellBytes));
  bytes += full_;
  for (const Term& sum : terms_) sum.append_to(bytes, cell_bytes_ / kCellBytes);
  return bytes;
}

}  // namespace silca

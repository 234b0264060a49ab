#include "packed.hpp"
#include "selection.hpp"

namespace silca {
namespace {

constexpr size_t kResidues = kPackedLimbs * kSlots;
constexpr size_t kC1Bytes = kResidues * kResidueBits / 8;
constexpr size_t kMaxOpen = 256;

// The sum of w_i * X^-i, in NTT form. It has no destructor, so that a thread's copy cannot keep the plugin loaded.
struct Extractor {
  std::array<char, kMaxSelectionBytes> selection;
  size_t selection_bytes;
  double weight;
  std::array<uint64_t, kResidues> residues;
};

// The columns of one row of a query nearly always have the same selection, so the last transform is kept.
const Extractor& extractor_for(std::string_view selection) {
  thread_local Extractor last;
  if (selection == std::string_view(last.selection.data(), last.selection_bytes)) return last;
  last.selection_bytes = 0;
  last.weight = 0;
  last.residues.fill(0);
  Extractor& fresh = last;
  read_selection(selection, [&fresh](size_t slot, int64_t weight) {
    fresh.weight += static_cast<double>(std::abs(weight));
    // X^n = -1, so X^-i = -X^(n - i).
    const int64_t coefficient = slot == 0 ? weight : -weight;
    for (size_t limb = 0; limb < kPackedLimbs; limb++) {
      const uint64_t offset = coefficient < 0 ? prime(kPackedLimbs, limb) : 0;
      fresh.residues[limb * kSlots + (kSlots - slot) % kSlots] = static_cast<uint64_t>(coefficient) + offset;
    }
  });
  for (size_t limb = 0; limb < kPackedLimbs; limb++) to_ntt(&last.residues[limb * kSlots], limb);
  last.selection_bytes = selection.copy(last.selection.data(), last.selection.size());
  return last;
}

// Adds one lane's c1 times the extractor to `sums`. The label follows c1, so reading a word at its last residue is
// safe.
void accumulate(u128* sums, const char* c1, const Extractor& extractor) {
  for (size_t limb = 0; limb < kPackedLimbs; limb++) {
    uint64_t largest = 0;
    for (size_t i = limb * kSlots; i < (limb + 1) * kSlots; i++) {
      const size_t bit = i * kResidueBits;
      const uint64_t residue = (load<uint64_t>(c1 + bit / 8) >> (bit % 8)) & kResidueMask;
      largest = std::max(largest, residue);
      sums[i] += static_cast<u128>(residue) * extractor.residues[i];
    }
    if (largest >= prime(kPackedLimbs, limb)) throw damaged("a block");
  }
}

}  // namespace

std::string PackedSum::Part::bytes() const {
  std::string result;
  cells.append_to(result, label.lanes);
  u128 pending = 0;
  unsigned bits = 0;
  for (size_t i = 0; i < c1.size(); i++) {
    pending |= (c1[i] % prime(kPackedLimbs, i / kSlots % kPackedLimbs)) << bits;
    bits += kResidueBits;
    if (bits < 64) continue;
    append(result, static_cast<uint64_t>(pending));
    pending >>= 64;
    bits -= 64;
  }
  Label sum = label;
  sum.kind = Kind::kSum;
  sum.bound *= sum.weight;
  sum.append_to(result);
  return result;
}

// A product is below 2^97 and a capacity below 2^30, so a part is full long before its sums could overflow.
PackedSum::Part& PackedSum::part_with_room(unsigned place, const Label& block, double weight) {
  Part& part = open_[{place, block.decimals, block.lanes, block.bound}];
  if (open_.size() > kMaxOpen) throw Refusal("the rows have too many different scales", "Sum fewer runs at a time");
  const bool is_full = part.label.weight > 0 && part.label.weight + weight > std::min(block.capacity, 0x1p30);
  if (!part.c1.empty() && !is_full) return part;
  if (!part.c1.empty()) full_.add(place, part.bytes());
  part = Part{block, {}, std::vector<u128>(block.lanes * kResidues)};
  part.label.weight = 0;
  return part;
}

// `c1_bytes` counts the label too.
void PackedSum::check(const Label& label, Kind kind, size_t c1_bytes) {
  if (label.kind != kind || label.lanes == 0 || label.lanes > kMaxLanes) throw damaged("a block or a sum");
  if (c1_bytes != label.lanes * kC1Bytes + Label::kBytes) throw damaged("a block or a sum");
  if (key_.empty()) key_ = label.key;
  require_same_key(key_, label.key);
}

void PackedSum::merge(std::string_view answer) {
  Answer::for_each_part(answer, [this](unsigned place, std::string_view sum) { merge_part(place, sum); });
}

// A sum is a block whose slot 0 alone is chosen.
void PackedSum::merge_part(unsigned place, std::string_view sum) {
  Label label = Label::at_end_of(sum);
  const std::string_view cells = sum.substr(0, label.lanes * kCellBytes);
  const std::string_view c1 = sum.substr(cells.size());
  check(label, Kind::kSum, c1.size());
  const double weight = label.weight;
  label.bound = std::round(label.bound / std::max(weight, 1.0));
  if (!std::isfinite(label.bound)) throw damaged("a sum");

  Part& part = part_with_room(place, label, weight);
  part.label.weight += weight;
  part.cells.add(cells, 1);
  const Extractor& identity = extractor_for(kSlotZeroAlone);
  for (size_t lane = 0; lane < label.lanes; lane++)
    accumulate(&part.c1[lane * kResidues], &c1[lane * kC1Bytes], identity);
}

void PackedSum::add(std::string_view block_sum, std::string_view c1) {
  const Label stored = Label::at_end_of(c1);
  const size_t lanes = stored.lanes;
  check(stored, Kind::kBlock, c1.size());

  Reader reader(block_sum, "a block sum");
  reader.require(reader.take(kBlockSumMagic.size()) == kBlockSumMagic && reader.read<uint8_t>() == lanes);
  do {
    const unsigned place = reader.read<uint8_t>();
    Label block = stored;
    block.decimals += reader.read<uint8_t>();
    reader.require(place <= Answer::kMaxPlace);
    const std::string_view cells = reader.take(lanes * kCellBytes);
    const Extractor& extractor = extractor_for(take_selection(reader));

    Part& part = part_with_room(place, block, extractor.weight);
    part.label.weight += extractor.weight;
    part.cells.add(cells, 1);
    for (size_t lane = 0; lane < lanes; lane++) accumulate(&part.c1[lane * kResidues], &c1[lane * kC1Bytes], extractor);
  } while (!reader.at_end());
}

std::optional<std::string> PackedSum::result() const {
  Answer answer = full_;
  for (const auto& [key, part] : open_) answer.add(std::get<0>(key), part.bytes());
  return answer.bytes();
}

}  // namespace silca

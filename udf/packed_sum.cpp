#include "packed.hpp"
#include "seed.hpp"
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

// The label follows c1, so reading a word at its last residue is safe.
void unpack(const char* packed, uint64_t* residues) {
  for (size_t limb = 0; limb < kPackedLimbs; limb++) {
    uint64_t largest = 0;
    for (size_t i = limb * kSlots; i < (limb + 1) * kSlots; i++) {
      const size_t bit = i * kResidueBits;
      residues[i] = (load<uint64_t>(packed + bit / 8) >> (bit % 8)) & kResidueMask;
      largest = std::max(largest, residues[i]);
    }
    if (largest >= prime(kPackedLimbs, limb)) throw damaged("a block");
  }
}

// Adds each lane's c1 times the extractor to `sums`.
void accumulate(std::vector<u128>& sums, const uint64_t* c1, const Extractor& extractor) {
  for (size_t lane = 0; lane < sums.size(); lane += kResidues) {
    for (size_t i = 0; i < kResidues; i++) sums[lane + i] += static_cast<u128>(c1[lane + i]) * extractor.residues[i];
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

// `stored` is each lane's c1 or seed, then the label. The residues are good until the next call.
const uint64_t* PackedSum::read_c1(const Label& label, std::string_view stored) {
  const bool is_seeded = label.kind == Kind::kSeededBlock;
  const size_t lane_bytes = is_seeded ? kSeedBytes : kC1Bytes;
  if (label.lanes == 0 || label.lanes > kMaxLanes) throw damaged("a block or a sum");
  if (stored.size() != label.lanes * lane_bytes + Label::kBytes) throw damaged("a block or a sum");
  if (key_.empty()) key_ = label.key;
  require_same_key(key_, label.key);

  c1_.resize(label.lanes * kResidues);
  for (size_t lane = 0; lane < label.lanes; lane++) {
    if (is_seeded) {
      expand_seed(stored.substr(lane * kSeedBytes, kSeedBytes), &c1_[lane * kResidues]);
    } else {
      unpack(&stored[lane * kC1Bytes], &c1_[lane * kResidues]);
    }
  }
  return c1_.data();
}

void PackedSum::merge(std::string_view answer) {
  Answer::for_each_part(answer, [this](unsigned place, std::string_view sum) { merge_part(place, sum); });
}

// A sum is a block whose slot 0 alone is chosen.
void PackedSum::merge_part(unsigned place, std::string_view sum) {
  Label label = Label::at_end_of(sum);
  const std::string_view cells = sum.substr(0, label.lanes * kCellBytes);
  if (label.kind != Kind::kSum) throw damaged("a sum");
  const uint64_t* c1 = read_c1(label, sum.substr(cells.size()));
  const double weight = label.weight;
  label.bound = std::round(label.bound / std::max(weight, 1.0));
  if (!std::isfinite(label.bound)) throw damaged("a sum");

  Part& part = part_with_room(place, label, weight);
  part.label.weight += weight;
  part.cells.add(cells, 1);
  accumulate(part.c1, c1, extractor_for(kSlotZeroAlone));
}

void PackedSum::add(std::string_view block_sum, std::string_view c1) {
  const Label stored = Label::at_end_of(c1);
  const size_t lanes = stored.lanes;
  if (stored.kind != Kind::kBlock && stored.kind != Kind::kSeededBlock) throw damaged("a block");
  const uint64_t* residues = read_c1(stored, c1);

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
    accumulate(part.c1, residues, extractor);
  } while (!reader.at_end());
}

std::optional<std::string> PackedSum::result() const {
  Answer answer = full_;
  for (const auto& [key, part] : open_) answer.add(std::get<0>(key), part.bytes());
  return answer.bytes();
}

}  // namespace silca

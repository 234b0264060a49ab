#include "whole.hpp"

#include <algorithm>

namespace silca {
namespace {

constexpr size_t kPrefixBytes = 113;
constexpr size_t kScaleAt = 73;

// Each sum that is open holds a ciphertext, so their number is bounded.
constexpr size_t kMaxOpenSums = 256;

void read_header(Reader& reader, size_t size) {
  reader.require(reader.take(8) == std::string_view("\x5e\xa1\x10\x04\x01\0\0\0", 8) &&
                 reader.read<uint64_t>() == size);
}

double ten_to(unsigned exponent) { return std::pow(10.0, exponent); }

}  // namespace

Whole::Whole(std::string_view serialised, Label its_label) : label(std::move(its_label)) {
  Reader reader(serialised, "a whole ciphertext");
  reader.require((label.kind == Kind::kSilca || label.kind == Kind::kSilcaZ) && label.lanes == 1);
  read_header(reader, serialised.size());
  reader.take(32);                                                              // parms_id
  reader.require(reader.read<uint8_t>() == 1 && reader.read<uint64_t>() == 2);  // NTT form, two polynomials
  degree_ = reader.read<uint64_t>();
  limbs_ = reader.read<uint64_t>();
  reader.require(degree_ == 4096 ? limbs_ == 2 : degree_ == 8192 && (limbs_ == 3 || limbs_ == 4));
  reader.take(8);                                // The scale follows from the label.
  reader.require(reader.read<uint64_t>() == 1);  // BGV's correction factor

  const size_t count = 2 * degree_ * limbs_;
  read_header(reader, 24 + 8 * count);
  reader.require(reader.read<uint64_t>() == count);
  residues_.resize(count);
  std::memcpy(residues_.data(), reader.take(8 * count).data(), 8 * count);
  reader.require(reader.at_end());
  for (size_t limb = 0; limb < 2 * limbs_; limb++) {
    const uint64_t* first = &residues_[limb * degree_];
    reader.require(*std::max_element(first, first + degree_) < prime(limbs_, limb % limbs_));
  }
  prefix_ = serialised.substr(0, kPrefixBytes);
}

Whole Whole::parse(std::string_view ciphertext) {
  if (ciphertext.substr(0, 4) == "SLCP") throw Refusal("a sum in several parts cannot be computed on", "Decrypt it");
  Label found = Label::at_end_of(ciphertext);
  return {ciphertext.substr(0, ciphertext.size() - Label::kBytes), std::move(found)};
}

std::string Whole::bytes() const {
  std::string result = prefix_;
  const double scale =
      label.kind == Kind::kSilca ? std::ldexp(ten_to(label.decimals), static_cast<int>(label.unit_bits)) : 1;
  std::memcpy(&result[kScaleAt], &scale, sizeof scale);
  result.append(reinterpret_cast<const char*>(residues_.data()), 8 * residues_.size());
  label.append_to(result);
  return result;
}

void Whole::multiply_add(i128 k, i128 c) {
  for (size_t limb = 0; limb < 2 * limbs_; limb++) {
    const uint64_t q = prime(limbs_, limb % limbs_);
    const Factor factor(reduce(k, q), q);
    // In NTT form a constant adds to every residue of c0.
    const uint64_t constant = limb < limbs_ ? multiply(reduce(c, q), power(2, label.unit_bits, q), q) : 0;
    for (size_t i = limb * degree_; i < (limb + 1) * degree_; i++) {
      uint64_t x = factor.times(residues_[i], q) + constant;
      x = std::min(x, x - 2 * q);
      residues_[i] = std::min(x, x - q);
    }
  }
}

bool Whole::vanishes(i128 k) const {
  for (size_t limb = 0; limb < limbs_; limb++) {
    if (reduce(k, prime(limbs_, limb)) == 0) return true;
  }
  return false;
}

void Whole::multiply_plain(Decimal factor) {
  if (factor.units != 1) multiply_add(factor.units, 0);
  const auto size = static_cast<double>(magnitude(factor.units));
  label.decimals += factor.decimals;
  label.bound *= size;
  label.weight *= size;
}

void Whole::raise_decimals(unsigned decimals) {
  while (label.decimals < decimals) multiply_plain({10, 1});
}

void Whole::add(Whole other) {
  require_same_key(label.key, other.label.key);
  if (label.kind != other.label.kind || label.unit_bits != other.label.unit_bits ||
      residues_.size() != other.residues_.size()) {
    throw damaged("a whole ciphertext");
  }
  raise_decimals(other.label.decimals);
  other.raise_decimals(label.decimals);
  for (size_t limb = 0; limb < 2 * limbs_; limb++) {
    const uint64_t q = prime(limbs_, limb % limbs_);
    for (size_t i = limb * degree_; i < (limb + 1) * degree_; i++) {
      const uint64_t x = residues_[i] + other.residues_[i];
      residues_[i] = std::min(x, x - q);
    }
  }
  label.bound += other.label.bound;
  label.weight += other.label.weight;
  label.capacity = std::min(label.capacity, other.label.capacity);
}

void Whole::add_plain(Decimal addend) {
  raise_decimals(addend.decimals);
  for (; addend.decimals < label.decimals; addend.decimals++) {
    if (__builtin_mul_overflow(addend.units, 10, &addend.units))
      throw Refusal("an addend is far out of range", "Use a smaller one");
  }
  multiply_add(1, addend.units);
  const double bound = label.bound + static_cast<double>(magnitude(addend.units));
  // The same weight now stands for more, so a sum of such ciphertexts fills up sooner.
  if (bound > 0) label.capacity *= label.bound / bound;
  label.bound = bound;
}

void WholeSum::add(std::string_view ciphertext, Decimal weight) {
  const Whole whole = Whole::parse(ciphertext);
  if (key_.empty()) key_ = whole.label.key;
  require_same_key(key_, whole.label.key);
  for_each_digit(weight.units, [&](unsigned place, int digit) {
    Whole term = whole;
    term.multiply_plain({digit, weight.decimals});
    const auto [found, is_new] = open_.try_emplace({place, term.label.decimals}, term);
    if (open_.size() > kMaxOpenSums)
      throw Refusal("the weights have too many different scales", "Cast them to one DECIMAL");
    if (is_new) return;
    Whole& sum = found->second;
    if (sum.label.weight + term.label.weight <= std::min(sum.label.capacity, term.label.capacity))
      return sum.add(std::move(term));
    full_.add(place, sum.bytes());
    sum = std::move(term);
  });
}

std::optional<std::string> WholeSum::result() const {
  Answer answer = full_;
  for (const auto& [key, sum] : open_) answer.add(key.first, sum.bytes());
  return answer.bytes();
}

}  // namespace silca

// A whole SEAL ciphertext of the silca or silcaz scheme, and the keyless arithmetic on it.
#pragma once

#include <map>
#include <vector>

#include "answer.hpp"
#include "decimal.hpp"
#include "label.hpp"

namespace silca {

class Whole {
 public:
  // Checks the length, every byte of SEAL's framing that matters, and the range of every residue.
  Whole(std::string_view serialised, Label its_label);
  static Whole parse(std::string_view ciphertext);
  std::string bytes() const;

  // The ciphertext becomes k times itself plus the constant c (in CKKS, c * 2^unit_bits). The label is left alone.
  void multiply_add(i128 k, i128 c);
  // Whether multiplying by k would zero a limb.
  bool vanishes(i128 k) const;

  void add(Whole other);
  void add_plain(Decimal addend);
  void multiply_plain(Decimal factor);

  Label label;

 private:
  void raise_decimals(unsigned decimals);

  std::string prefix_;
  std::vector<uint64_t> residues_;
  size_t degree_ = 0;
  size_t limbs_ = 0;
};

class WholeSum {
 public:
  void add(std::string_view ciphertext, Decimal weight);
  std::optional<std::string> result() const;

 private:
  std::string key_;
  // By place and decimals.
  std::map<std::pair<unsigned, unsigned>, Whole> open_;
  Answer full_;
};

}  // namespace silca

// The answer of a sum: src/engine/answer.ts. It is one ciphertext for as long as one is sure to decrypt.
#pragma once

#include <optional>

#include "bytes.hpp"

namespace silca {

class Answer {
 public:
  static constexpr size_t kMaxBytes = size_t{256} << 20;

  static constexpr unsigned kMaxPlace = 32;

  // Calls `use(place, ciphertext)`.
  template <typename Use>
  static void for_each_part(std::string_view answer, Use use) {
    if (answer.substr(0, 4) != "SLCP") return use(0U, answer);
    Reader reader(answer.substr(4), "a sum");
    reader.require(reader.read<uint32_t>() == 1);
    for (auto parts = reader.read<uint32_t>(); parts > 0; parts--) {
      const auto length = reader.read<uint32_t>();
      const unsigned place = reader.read<uint16_t>();
      reader.require(place <= kMaxPlace && reader.read<uint16_t>() == place);
      use(place, reader.take(length));
    }
    reader.require(reader.at_end());
  }

  // The part is worth 16^place times what it encrypts.
  void add(unsigned place, const std::string& ciphertext) {
    if (parts_.size() + ciphertext.size() > kMaxBytes)
      throw Refusal("a sum has too many parts", "Sum fewer rows at a time");
    append(parts_, static_cast<uint32_t>(ciphertext.size()));
    append(parts_, static_cast<uint16_t>(place));
    append(parts_, static_cast<uint16_t>(place));
    parts_ += ciphertext;
    is_plain_ = ++count_ == 1 && place == 0;
  }

  // With no part it is NULL, as SUM is. Several parts get a header that SEAL refuses, so none is taken for the whole.
  std::optional<std::string> bytes() const {
    if (count_ == 0) return std::nullopt;
    if (is_plain_) return parts_.substr(8);
    std::string header = "SLCP";
    append(header, uint32_t{1});
    append(header, count_);
    return header + parts_;
  }

 private:
  std::string parts_;
  uint32_t count_ = 0;
  bool is_plain_ = false;
};

}  // namespace silca

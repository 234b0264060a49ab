// The label that ends every ciphertext: src/engine/label.ts and docs/formats.md.
#pragma once

#include <cmath>

#include "bytes.hpp"

namespace silca {

enum class Kind : uint8_t { kSilca = 1, kSilcaZ, kBlock, kSum, kSeededBlock };

struct Label {
  static constexpr size_t kBytes = 56;
  // Version 2 added seeded blocks, which the plugin only reads.
  static constexpr uint8_t kWrittenVersion = 1;
  static constexpr uint8_t kNewestVersion = 2;
  static constexpr unsigned kMaxDecimals = 100;

  Kind kind = Kind::kSilca;
  unsigned lanes = 1;
  unsigned decimals = 0;
  std::string key;
  double bound = 0;
  double weight = 1;
  double capacity = 0;
  unsigned unit_bits = 0;

  static Label at_end_of(std::string_view ciphertext) {
    Reader reader(ciphertext.substr(ciphertext.size() - std::min(ciphertext.size(), kBytes)), "a ciphertext");
    Reader fields = reader;
    const std::string_view covered = reader.take(kBytes - 4);
    reader.require(fields.take(4) == "SLCA" && reader.read<uint32_t>() == crc32(covered));
    if (fields.read<uint8_t>() > kNewestVersion)
      throw Refusal("a ciphertext has a newer format version", "Run silca udf install");
    Label label;
    label.kind = fields.read<Kind>();
    label.lanes = fields.read<uint8_t>();
    label.decimals = fields.read<uint8_t>();
    label.key = fields.take(16);
    label.bound = fields.read<double>();
    label.weight = fields.read<double>();
    label.capacity = fields.read<double>();
    label.unit_bits = fields.read<uint8_t>();
    reader.require(label.bound >= 0 && label.weight >= 0 && label.capacity >= 0);
    return label;
  }

  void append_to(std::string& to) const {
    if (decimals > kMaxDecimals || !std::isfinite(bound + weight))
      throw Refusal("a result is far out of range", "Use smaller factors");
    std::string bytes = "SLCA";
    for (const unsigned byte : {unsigned{kWrittenVersion}, static_cast<unsigned>(kind), lanes, decimals})
      append(bytes, static_cast<uint8_t>(byte));
    bytes += key;
    for (const double number : {bound, weight, capacity}) append(bytes, number);
    append<uint32_t>(bytes, unit_bits);
    append(bytes, crc32(bytes));
    to += bytes;
  }
};

inline void require_same_key(const std::string& a, const std::string& b) {
  if (a != b) throw Refusal("wrong key: these ciphertexts are under different keys", "Keep them apart");
}

}  // namespace silca

// Reading and writing little-endian fields. A Reader cannot be made to leave its bytes.
#pragma once

#include <array>
#include <cstdint>

#include "server.hpp"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the stored formats are little-endian");

namespace silca {

template <typename Scalar>
Scalar load(const char* at) {
  Scalar value;
  std::memcpy(&value, at, sizeof value);
  return value;
}

template <typename Scalar>
void append(std::string& to, Scalar value) {
  to.append(reinterpret_cast<const char*>(&value), sizeof value);
}

class Reader {
 public:
  Reader(std::string_view bytes, const char* what) : rest_(bytes), what_(what) {}

  std::string_view take(size_t length) {
    require(length <= rest_.size());
    const std::string_view taken = rest_.substr(0, length);
    rest_.remove_prefix(length);
    return taken;
  }

  template <typename Scalar>
  Scalar read() {
    return load<Scalar>(take(sizeof(Scalar)).data());
  }

  bool at_end() const { return rest_.empty(); }

  void require(bool holds) const {
    if (!holds) throw damaged(what_);
  }

 private:
  std::string_view rest_;
  const char* what_;
};

// zlib's CRC-32, continued from `previous`.
inline uint32_t crc32(std::string_view bytes, uint32_t previous = 0) {
  static constexpr auto table = [] {
    std::array<uint32_t, 256> entries{};
    for (uint32_t i = 0; i < 256; i++) {
      entries[i] = i;
      for (int bit = 0; bit < 8; bit++) entries[i] = (entries[i] >> 1) ^ ((entries[i] & 1) != 0 ? 0xedb88320 : 0);
    }
    return entries;
  }();
  uint32_t crc = ~previous;
  for (const char byte : bytes) crc = (crc >> 8) ^ table[(crc ^ static_cast<uint8_t>(byte)) & 0xff];
  return ~crc;
}

}  // namespace silca

// Clear numbers, taken exactly.
#pragma once

#include <charconv>

#include "ring.hpp"
#include "server.hpp"

namespace silca {

constexpr unsigned kMaxDigits = 38;

// units / 10^decimals
struct Decimal {
  i128 units = 1;
  unsigned decimals = 0;

  Decimal trimmed() const {
    Decimal result = *this;
    for (; result.decimals > 0 && result.units % 10 == 0; result.decimals--) result.units /= 10;
    return result;
  }
};

inline i128 magnitude(i128 x) { return x < 0 ? -x : x; }

inline Decimal parse_decimal(std::string_view text) {
  const auto refusal = [] {
    return Refusal("an argument is not a decimal number of up to 38 digits", "Cast it to DECIMAL");
  };
  const bool negative = !text.empty() && text.front() == '-';
  if (negative || (!text.empty() && text.front() == '+')) text.remove_prefix(1);
  Decimal result{0, 0};
  unsigned digits = 0;
  bool in_fraction = false;
  for (const char c : text) {
    if (c == '.' && !in_fraction) {
      in_fraction = true;
      continue;
    }
    if (result.units != 0 || c != '0') digits++;
    if (in_fraction) result.decimals++;
    if (c < '0' || c > '9' || digits > kMaxDigits || result.decimals > kMaxDigits) throw refusal();
    result.units = result.units * 10 + (c - '0');
  }
  if (text.size() == (in_fraction ? 1U : 0U)) throw refusal();
  if (negative) result.units = -result.units;
  return result;
}

// For _init. An integer is taken as a decimal, since the server does not say whether its 64 bits have a sign.
inline void expect_number(const Arguments& args, unsigned i) {
  if (args.type(i) != REAL_RESULT) args.convert(i, DECIMAL_RESULT);
}

// A floating-point argument stands for the shortest decimal that reads back as it.
inline Decimal decimal_argument(const Arguments& args, unsigned i) {
  if (args.type(i) != REAL_RESULT) return parse_decimal(args.bytes(i));
  char text[2 * kMaxDigits + 4];
  const auto [end, error] =
      std::to_chars(std::begin(text), std::end(text), args.scalar<double>(i), std::chars_format::fixed);
  return parse_decimal(error == std::errc() ? std::string_view(text, static_cast<size_t>(end - text)) : "");
}

// Calls `use(place, digit)` for the signed hexadecimal digits of a weight that are not zero, or once for a zero.
// A ciphertext is only ever multiplied by a digit, so a weight of any size costs little noise.
template <typename Use>
void for_each_digit(i128 weight, Use use) {
  if (weight == 0) use(0U, 0);
  unsigned place = 0;
  for (auto rest = static_cast<u128>(magnitude(weight)); rest != 0; rest >>= 4, place++) {
    const int digit = static_cast<int>(rest & 15);
    if (digit != 0) use(place, weight < 0 ? -digit : digit);
  }
}

}  // namespace silca

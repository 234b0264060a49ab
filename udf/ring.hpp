// Arithmetic modulo the ciphertext primes, and SEAL's NTT.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace silca {

using i128 = __int128_t;
using u128 = __uint128_t;

// As in src/engine/parameters.ts: a ring with k limbs uses the last k. No modulus is ever taken from an argument.
constexpr std::array<uint64_t, 4> kPrimes = {70368743374849, 70368743489537, 70368743587841, 70368743669761};

constexpr uint64_t prime(size_t limbs, size_t limb) { return kPrimes[kPrimes.size() - limbs + limb]; }

// The representative of x in [0, q).
constexpr uint64_t reduce(i128 x, uint64_t q) {
  const auto remainder = static_cast<int64_t>(x % static_cast<i128>(q));
  return static_cast<uint64_t>(remainder) + (remainder < 0 ? q : 0);
}

constexpr uint64_t multiply(uint64_t a, uint64_t b, uint64_t q) { return static_cast<uint64_t>(u128{a} * b % q); }

constexpr uint64_t power(uint64_t base, uint64_t exponent, uint64_t q) {
  uint64_t result = 1;
  for (; exponent > 0; exponent >>= 1, base = multiply(base, base, q)) {
    if ((exponent & 1) != 0) result = multiply(result, base, q);
  }
  return result;
}

constexpr uint64_t high_word(u128 x) { return static_cast<uint64_t>(x >> 64); }

// A fixed factor, with the quotient that lets it multiply without dividing (Shoup).
struct Factor {
  uint64_t value = 0;
  uint64_t quotient = 0;

  Factor() = default;
  Factor(uint64_t k, uint64_t q) : value(k), quotient(static_cast<uint64_t>((u128{k} << 64) / q)) {}

  // The product with x, in [0, 2q).
  uint64_t times(uint64_t x, uint64_t q) const { return x * value - high_word(static_cast<u128>(x) * quotient) * q; }
};

// The ring of the packed scheme.
constexpr size_t kSlots = 4096;
constexpr size_t kPackedLimbs = 2;

// Puts one limb of the packed ring into NTT form. The results are congruent to the right ones, and below 25q.
void to_ntt(uint64_t* coefficients, size_t limb);

}  // namespace silca

#include "ring.hpp"

#include <algorithm>

namespace silca {
namespace {

using Twiddles = std::array<Factor, kSlots>;

// SEAL's NTT is built on the smallest primitive 2n-th root of unity.
uint64_t smallest_root(uint64_t q) {
  uint64_t root = 1;
  for (uint64_t base = 2; power(root, kSlots, q) != q - 1; base++) root = power(base, (q - 1) / (2 * kSlots), q);
  const uint64_t step = multiply(root, root, q);
  uint64_t smallest = root;
  for (size_t i = 1; i < kSlots; i++) {
    root = multiply(root, step, q);
    smallest = std::min(smallest, root);
  }
  return smallest;
}

// The powers of the root, in bit-reversed order.
Twiddles tabulate(uint64_t q) {
  Twiddles twiddles;
  const uint64_t root = smallest_root(q);
  uint64_t next = 1;
  for (size_t i = 0; i < kSlots; i++, next = multiply(next, root, q)) {
    size_t reversed = 0;
    for (size_t bit = 1; bit < kSlots; bit <<= 1) reversed = (reversed << 1) | ((i & bit) != 0 ? 1 : 0);
    twiddles[reversed] = Factor(next, q);
  }
  return twiddles;
}

}  // namespace

// Cooley-Tukey. Each of the 12 levels adds at most 2q, and 25q is far below 2^64, so nothing is reduced on the way.
void to_ntt(uint64_t* coefficients, size_t limb) {
  static const Twiddles first = tabulate(prime(kPackedLimbs, 0));
  static const Twiddles second = tabulate(prime(kPackedLimbs, 1));
  const Twiddles& twiddles = limb == 0 ? first : second;
  const uint64_t q = prime(kPackedLimbs, limb);
  for (size_t groups = 1, gap = kSlots / 2; gap > 0; groups <<= 1, gap >>= 1) {
    for (size_t group = 0; group < groups; group++) {
      const Factor twiddle = twiddles[groups + group];
      uint64_t* x = coefficients + 2 * group * gap;
      for (size_t i = 0; i < gap; i++) {
        const uint64_t product = twiddle.times(x[i + gap], q);
        x[i + gap] = x[i] + 2 * q - product;
        x[i] += product;
      }
    }
  }
}

}  // namespace silca

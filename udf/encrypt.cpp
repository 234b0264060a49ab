#include "cache.hpp"

namespace silca {
namespace {

// The representative of x nearest to zero.
i128 centre(i128 x, uint64_t modulus) {
  const uint64_t remainder = reduce(x, modulus);
  return remainder > modulus / 2 ? i128{remainder} - modulus : remainder;
}

// The value in units of the key's last decimal. No message shows it.
i128 fit(Decimal value, const Mask& mask) {
  const unsigned decimals = mask.ciphertext.label.decimals;
  if (value.decimals > decimals)
    throw Refusal("a value has more decimals than the key", "ROUND it or use a key with more --decimals");
  for (; value.decimals < decimals && magnitude(value.units) <= mask.limit; value.decimals++) value.units *= 10;
  if (magnitude(value.units) > mask.limit) throw Refusal("a value is out of range", "Use a key with a larger --max");
  return value.units;
}

}  // namespace

std::string encrypt(Kind scheme, Decimal value) {
  Mask mask = take_mask(scheme);
  const i128 m = fit(value.trimmed(), mask);
  const uint64_t t = mask.plain_modulus;
  i128 r = mask.radix;
  i128 k = 0;
  if (scheme == Kind::kSilcaZ) {
    k = centre(m * power(mask.radix, t - 2, t), t);
  } else {
    for (unsigned i = 0; i < mask.ciphertext.label.decimals; i++) r *= 10;
    k = (2 * m + (m < 0 ? -r : r)) / (2 * r);
  }
  // A factor that vanishes modulo a prime would zero that limb for all to see. The remainder makes up for the step.
  while (mask.ciphertext.vanishes(k)) k++;
  mask.ciphertext.multiply_add(k, scheme == Kind::kSilcaZ ? centre(m - k * r, t) : m - k * r);
  return mask.ciphertext.bytes();
}

}  // namespace silca

// The plugin's side of the mask cache, for a trusted server. It follows src/cache/cache.ts step for step.
#pragma once

#include "whole.hpp"

namespace silca {

// An encryption of `radix` that nobody else will ever be given, and what the online step needs to know of its key.
struct Mask {
  Whole ciphertext;
  uint64_t radix;
  uint64_t plain_modulus;
  uint64_t limit;
};

// Throws unless a mask of this scheme is to be had right now.
void require_masks(Kind scheme);

// Any number of connections may call this at once.
Mask take_mask(Kind scheme);

// Algorithms 1 and 2, as in src/engine/silca.ts and src/engine/silcaz.ts.
std::string encrypt(Kind scheme, Decimal value);

}  // namespace silca

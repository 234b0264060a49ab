// A seed stands for c1, as in src/engine/seed.ts.
#pragma once

#include <string_view>

#include "ring.hpp"

namespace silca {

constexpr size_t kSeedBytes = 32;

// Writes the residues of c1 in NTT form, limb after limb: those candidates in the seed's ChaCha20 key stream that are
// below the limb's prime. A candidate is the low 46 bits of six bytes.
void expand_seed(std::string_view seed, uint64_t* residues);

}  // namespace silca

#include "seed.hpp"

#include "cell.hpp"

namespace silca {
namespace {

// ChaCha20 (RFC 8439) on sixteen blocks at once: each has one lane of every word of the state.
constexpr size_t kBlocks = 16;
constexpr size_t kBlockWords = 16;
constexpr size_t kBatchBytes = kBlocks * kBlockWords * 4;

constexpr size_t kCandidateBytes = 6;

// Three batches hold a whole number of candidates.
constexpr size_t kStreamBytes = 3 * kBatchBytes;

// The processor's widest vectors are chosen when the server runs, since it may not be the one that compiled this.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__)
#define SILCA_WIDEST __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define SILCA_WIDEST
#endif

inline uint32_t rotate(uint32_t word, unsigned bits) { return word << bits | word >> (32 - bits); }

inline void quarter_round(uint32_t& a, uint32_t& b, uint32_t& c, uint32_t& d) {
  a += b;
  d = rotate(d ^ a, 16);
  c += d;
  b = rotate(b ^ c, 12);
  a += b;
  d = rotate(d ^ a, 8);
  c += d;
  b = rotate(b ^ c, 7);
}

// The nonce is zero. The loops over the lanes are what the compiler turns into vectors.
SILCA_WIDEST void key_stream(const char* key, uint32_t first_block, char* to) {
  uint32_t start[kBlockWords][kBlocks] = {};
  constexpr uint32_t kConstants[] = {0x61707865, 0x3320646e, 0x79622d32, 0x6b206574};
  for (uint32_t lane = 0; lane < kBlocks; lane++) {
    for (size_t i = 0; i < 4; i++) start[i][lane] = kConstants[i];
    for (size_t i = 0; i < 8; i++) start[4 + i][lane] = load<uint32_t>(key + 4 * i);
    start[12][lane] = first_block + lane;
  }

  uint32_t x[kBlockWords][kBlocks];
  std::memcpy(x, start, sizeof x);
  for (int round = 0; round < 20; round += 2) {
    for (size_t lane = 0; lane < kBlocks; lane++) {
      quarter_round(x[0][lane], x[4][lane], x[8][lane], x[12][lane]);
      quarter_round(x[1][lane], x[5][lane], x[9][lane], x[13][lane]);
      quarter_round(x[2][lane], x[6][lane], x[10][lane], x[14][lane]);
      quarter_round(x[3][lane], x[7][lane], x[11][lane], x[15][lane]);
      quarter_round(x[0][lane], x[5][lane], x[10][lane], x[15][lane]);
      quarter_round(x[1][lane], x[6][lane], x[11][lane], x[12][lane]);
      quarter_round(x[2][lane], x[7][lane], x[8][lane], x[13][lane]);
      quarter_round(x[3][lane], x[4][lane], x[9][lane], x[14][lane]);
    }
  }

  for (size_t lane = 0; lane < kBlocks; lane++) {
    for (size_t i = 0; i < kBlockWords; i++) {
      const uint32_t word = x[i][lane] + start[i][lane];
      std::memcpy(to + 4 * (lane * kBlockWords + i), &word, sizeof word);
    }
  }
}

}  // namespace

void expand_seed(std::string_view seed, uint64_t* residues) {
  // A candidate is read as a whole word, so two bytes more follow the last.
  std::array<char, kStreamBytes + 2> stream{};
  uint32_t block = 0;
  for (size_t filled = 0; filled < kPackedLimbs * kSlots;) {
    for (size_t at = 0; at < kStreamBytes; at += kBatchBytes, block += kBlocks)
      key_stream(seed.data(), block, &stream[at]);
    for (size_t at = 0; at < kStreamBytes && filled < kPackedLimbs * kSlots; at += kCandidateBytes) {
      const uint64_t candidate = load<uint64_t>(&stream[at]) & kResidueMask;
      if (candidate < prime(kPackedLimbs, filled / kSlots)) residues[filled++] = candidate;
    }
  }
}

}  // namespace silca

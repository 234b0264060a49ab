// The SQL functions. docs/mysql.md describes them, and src/udf/functions.ts lists them for the installer.
#include "binding.hpp"
#include "cache.hpp"
#include "packed.hpp"

namespace silca {
namespace {

// A weight must be exact: a floating-point one would make the sum differ from SQL's.
void expect_weight(const Arguments& args, unsigned i) {
  if (i >= args.count()) return;
  if (args.type(i) == REAL_RESULT) throw Refusal("a weight is floating-point", "Cast it to DECIMAL");
  expect_number(args, i);
}

Decimal weight_argument(const Arguments& args, unsigned i) {
  return i < args.count() ? decimal_argument(args, i) : Decimal{};
}

template <Kind kScheme>
struct Encrypt {
  static void prepare(const Arguments& args) {
    args.expect(1, 1, "it with one number");
    expect_number(args, 0);
    require_masks(kScheme);
  }

  static Result call(const Arguments& args) { return encrypt(kScheme, decimal_argument(args, 0)); }
};

struct Add {
  static void prepare(const Arguments& args) {
    args.expect(2, 2, "silca_add(ciphertext, ciphertext)");
    args.convert(0, STRING_RESULT);
    args.convert(1, STRING_RESULT);
  }

  static Result call(const Arguments& args) {
    Whole sum = Whole::parse(args.bytes(0));
    sum.add(Whole::parse(args.bytes(1)));
    return sum.bytes();
  }
};

template <void (Whole::*kOperation)(Decimal)>
struct WithPlain {
  static void prepare(const Arguments& args) {
    args.expect(2, 2, "it with a ciphertext and a number");
    args.convert(0, STRING_RESULT);
    expect_number(args, 1);
  }

  static Result call(const Arguments& args) {
    Whole whole = Whole::parse(args.bytes(0));
    (whole.*kOperation)(decimal_argument(args, 1).trimmed());
    return whole.bytes();
  }
};

struct SumOfWholes : WholeSum {
  static void prepare(const Arguments& args) {
    args.expect(1, 2, "silca_sum(ciphertext[, weight])");
    args.convert(0, STRING_RESULT);
    expect_weight(args, 1);
  }

  void add(const Arguments& args) {
    if (!args.any_null()) WholeSum::add(args.bytes(0), weight_argument(args, 1));
  }
};

struct SumOfCells : BlockSum {
  static void prepare(const Arguments& args) {
    args.expect(2, 3, "silca_block_sum(cell, silca_row[, weight])");
    args.convert(0, STRING_RESULT);
    args.convert(1, INT_RESULT);
    expect_weight(args, 2);
  }

  void add(const Arguments& args) {
    if (!args.any_null()) BlockSum::add(args.bytes(0), args.scalar<int64_t>(1), weight_argument(args, 2));
  }
};

struct SumOfBlocks : PackedSum {
  static void prepare(const Arguments& args) {
    args.expect(1, 2, "silca_packed_sum(block_sum, c1) or silca_packed_sum(sum)");
    for (unsigned i = 0; i < args.count(); i++) args.convert(i, STRING_RESULT);
  }

  void add(const Arguments& args) {
    if (args.is_null(0)) return;
    if (args.count() == 1) return merge(args.bytes(0));
    if (args.is_null(1)) throw Refusal("a block is missing", "Restore the table of blocks from a backup");
    PackedSum::add(args.bytes(0), args.bytes(1));
  }
};

struct Version {
  static void prepare(const Arguments& args) { args.expect(0, 0, "silca_version()"); }
  static Result call(const Arguments&) { return "2"; }
};

using Ckks = Encrypt<Kind::kSilca>;
using Bgv = Encrypt<Kind::kSilcaZ>;
using AddPlain = WithPlain<&Whole::add_plain>;
using MultiplyPlain = WithPlain<&Whole::multiply_plain>;

}  // namespace
}  // namespace silca

SILCA_FUNCTION(silca, silca::Ckks)
SILCA_FUNCTION(silca_ckks, silca::Ckks)
SILCA_FUNCTION(silcaz, silca::Bgv)
SILCA_FUNCTION(silca_bgv, silca::Bgv)
SILCA_FUNCTION(silca_add, silca::Add)
SILCA_FUNCTION(silca_add_plain, silca::AddPlain)
SILCA_FUNCTION(silca_mul_plain, silca::MultiplyPlain)
SILCA_FUNCTION(silca_version, silca::Version)
SILCA_AGGREGATE(silca_sum, silca::SumOfWholes)
SILCA_AGGREGATE(silca_block_sum, silca::SumOfCells)
SILCA_AGGREGATE(silca_packed_sum, silca::SumOfBlocks)

// Under WITH ROLLUP a server feeds all the levels to one state, which would add every row in several times.
#pragma once

#include <cstdint>

#include "server.hpp"

namespace silca {

class RollupGuard {
 public:
  void on_clear() {
    was_one_row_ = rows_ == 1;
    rows_ = 0;
  }

  void on_result() {
    rows_ = 2;
    caller_ = nullptr;
  }

  // MySQL and MariaDB give each level its own copy of the UDF_INIT, so the levels show whatever the arguments are.
  void on_row(const UDF_INIT* caller, const Arguments& args) {
    const bool is_another_level = caller_ != nullptr && caller != caller_;
    caller_ = caller;
    if (is_another_level || repeats_first_row(args))
      throw Refusal("these sums cannot be rolled up", "Leave out WITH ROLLUP");
  }

 private:
  // No server promises those copies. One that made none would start two groups with the same row, and ask for no
  // result between them.
  bool repeats_first_row(const Arguments& args) {
    rows_++;
    if (rows_ > 1 || groups_ == 2) return false;
    groups_++;
    std::string row;
    for (unsigned i = 0; i < args.count(); i++) row += args.raw(i);
    if (was_one_row_ && row == first_row_) return true;
    first_row_ = std::move(row);
    return false;
  }

  // Who has added a row since the last result.
  const UDF_INIT* caller_ = nullptr;
  std::string first_row_;
  uint64_t groups_ = 0;
  uint64_t rows_ = 0;
  bool was_one_row_ = false;
};

}  // namespace silca

// The interface between a server and a loadable function. MySQL 8 and MariaDB lay it out alike and have kept it fixed
// for decades, so it is spelt out here and the plugin builds without either one's headers.
#pragma once

#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>

enum Item_result { STRING_RESULT = 0, REAL_RESULT, INT_RESULT, ROW_RESULT, DECIMAL_RESULT };

struct UDF_ARGS {
  unsigned int arg_count;
  Item_result* arg_type;
  char** args;
  unsigned long* lengths;
  char* maybe_null;
  char** attributes;
  unsigned long* attribute_lengths;
  void* extension;
};

// The flags are `bool` in MySQL 8 and `char` in MariaDB: one byte in both.
struct UDF_INIT {
  char maybe_null;
  unsigned int decimals;
  unsigned long max_length;
  char* ptr;
  char const_item;
  void* extension;
};

namespace silca {

// The room that MariaDB documents for the message of an _init function.
constexpr size_t kMessageBytes = 200;

// Why a call cannot be answered: "what. What to do."
struct Refusal : std::runtime_error {
  Refusal(const std::string& problem, const std::string& remedy)
      : std::runtime_error("silca: " + problem + ". " + remedy + ".") {}
};

inline Refusal damaged(const std::string& what) {
  return {what + " is damaged or is not one", "Check the arguments or restore the data"};
}

// The arguments of one call.
class Arguments {
 public:
  explicit Arguments(UDF_ARGS* args) : args_(args) {}

  unsigned count() const { return args_->arg_count; }
  Item_result type(unsigned i) const { return args_->arg_type[i]; }

  bool any_null() const {
    for (unsigned i = 0; i < count(); i++) {
      if (is_null(i)) return true;
    }
    return false;
  }

  bool is_null(unsigned i) const { return args_->args[i] == nullptr; }

  // Only for an argument that is a string or a decimal.
  std::string_view bytes(unsigned i) const { return {args_->args[i], args_->lengths[i]}; }

  template <typename Scalar>
  Scalar scalar(unsigned i) const {
    Scalar value;
    std::memcpy(&value, args_->args[i], sizeof value);
    return value;
  }

  // The argument as the server passed it, whatever its type.
  std::string_view raw(unsigned i) const {
    if (is_null(i)) return {};
    return type(i) == INT_RESULT || type(i) == REAL_RESULT ? std::string_view(args_->args[i], 8) : bytes(i);
  }

  // For _init: the server converts the argument to this type in every later call.
  void convert(unsigned i, Item_result to) const { args_->arg_type[i] = to; }

  void expect(unsigned least, unsigned most, const char* usage) const {
    if (count() < least || count() > most) throw Refusal("wrong number of arguments", std::string("Call ") + usage);
  }

 private:
  UDF_ARGS* args_;
};

}  // namespace silca

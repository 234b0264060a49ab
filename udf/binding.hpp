// Turns a class into the C entry points of a loadable function. No exception gets past here.
#pragma once

#include <dlfcn.h>

#include <cstdio>
#include <optional>

#include "answer.hpp"
#include "rollup.hpp"
#include "server.hpp"

namespace silca {

using Result = std::optional<std::string>;

// Fails the statement. The official way, setting *error, only turns results into NULL, which passes for an answer.
inline void raise_error(const char* message) {
  using Report = void (*)(unsigned code, const char* format, unsigned long flags, ...);
  constexpr unsigned kUnknownError = 1105;
  // MariaDB exports the function with C linkage, and MySQL 8 with C++ linkage.
  for (const char* name : {"my_printf_error", "_Z15my_printf_errorjPKciz"}) {
    if (void* report = dlsym(RTLD_DEFAULT, name))
      return reinterpret_cast<Report>(report)(kUnknownError, "%s", 0, message);
  }
}

// A Function has `static void prepare(Arguments)`, and either `Result call(Arguments)` or, for an aggregate,
// `void add(Arguments)` and `Result result()`.
template <typename Function>
class Binding {
 public:
  static char init(UDF_INIT* udf, UDF_ARGS* args, char* message) noexcept {
    try {
      Function::prepare(Arguments(args));
      udf->ptr = reinterpret_cast<char*>(new Binding);
    } catch (const std::exception& failure) {
      std::snprintf(message, kMessageBytes, "%s", failure.what());
      return 1;
    }
    udf->maybe_null = 1;
    udf->const_item = 0;
    udf->max_length = Answer::kMaxBytes + 16;
    return 0;
  }

  static Binding& of(UDF_INIT* udf) noexcept { return *reinterpret_cast<Binding*>(udf->ptr); }

  char* call(UDF_ARGS* args, unsigned long* length, char* is_null, char* error) noexcept {
    guarded(error, [&] { result_ = Arguments(args).any_null() ? std::nullopt : Function::call(Arguments(args)); });
    return deliver(length, is_null);
  }

  void clear() noexcept {
    function_ = Function();
    rollup_.on_clear();
  }

  void add(const UDF_INIT* caller, UDF_ARGS* args, char* error) noexcept {
    // cppcheck-suppress throwInNoexceptFunction ; guarded catches it
    guarded(error, [&] { take(caller, Arguments(args)); });
  }

  // The server may ask for a group's result more than once.
  char* result(unsigned long* length, char* is_null, char* error) noexcept {
    rollup_.on_result();
    guarded(error, [&] { result_ = function_.result(); });
    return deliver(length, is_null);
  }

 private:
  void take(const UDF_INIT* caller, const Arguments& row) {
    rollup_.on_row(caller, row);
    function_.add(row);
  }

  template <typename Work>
  void guarded(char* error, Work work) noexcept {
    try {
      if (!failed_) work();
    } catch (const std::exception& failure) {
      failed_ = true;
      raise_error(failure.what());
    }
    if (failed_) *error = 1;
  }

  char* deliver(unsigned long* length, char* is_null) noexcept {
    if (failed_) result_.reset();
    *is_null = result_ ? 0 : 1;
    *length = result_ ? result_->size() : 0;
    return result_ ? result_->data() : nullptr;
  }

  Function function_;
  RollupGuard rollup_;
  Result result_;
  bool failed_ = false;
};

}  // namespace silca

#define SILCA_EXPORT extern "C" __attribute__((visibility("default")))

#define SILCA_LIFETIME(name, Function)                                          \
  SILCA_EXPORT char name##_init(UDF_INIT* udf, UDF_ARGS* args, char* message) { \
    return silca::Binding<Function>::init(udf, args, message);                  \
  }                                                                             \
  SILCA_EXPORT void name##_deinit(UDF_INIT* udf) { delete &silca::Binding<Function>::of(udf); }

// The C++ name differs from the symbol, because one of the symbols is also the name of the namespace.
#define SILCA_MAIN(name)                                                                                             \
  SILCA_EXPORT char* name##_main(UDF_INIT*, UDF_ARGS*, char*, unsigned long*, char*, char*) asm(SILCA_SYMBOL(name)); \
  char* name##_main(UDF_INIT* udf, [[maybe_unused]] UDF_ARGS* args, char*, unsigned long* length, char* is_null,     \
                    char* error)

#ifdef __APPLE__
#define SILCA_SYMBOL(name) "_" #name
#else
#define SILCA_SYMBOL(name) #name
#endif

#define SILCA_FUNCTION(name, Function) \
  SILCA_LIFETIME(name, Function)       \
  SILCA_MAIN(name) { return silca::Binding<Function>::of(udf).call(args, length, is_null, error); }

#define SILCA_AGGREGATE(name, Function)                                                                      \
  SILCA_LIFETIME(name, Function)                                                                             \
  SILCA_EXPORT void name##_clear(UDF_INIT* udf, char*, char*) { silca::Binding<Function>::of(udf).clear(); } \
  SILCA_EXPORT void name##_add(UDF_INIT* udf, UDF_ARGS* args, char*, char* error) {                          \
    silca::Binding<Function>::of(udf).add(udf, args, error);                                                 \
  }                                                                                                          \
  SILCA_MAIN(name) { return silca::Binding<Function>::of(udf).result(length, is_null, error); }

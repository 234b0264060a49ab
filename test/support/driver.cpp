// Calls the plugin as a server would, for a build with sanitizers. Every argument gets a heap block of its exact size,
// so that reading one byte too far is caught.
//
// stdin:  for each statement "NAME ROWS ARGUMENTS\n", then for each argument of each row "TYPE LENGTH\n" and its bytes.
//         TYPE is an Item_result, and a LENGTH of -1 is NULL. A NAME that starts with + is a rollup.
// stdout: a line for each statement: "refused", "null", or the result in hex.
#include <dlfcn.h>

#include <iostream>
#include <memory>
#include <vector>

#include "server.hpp"

namespace {

struct Row {
  std::vector<Item_result> types;
  std::vector<std::unique_ptr<char[]>> blocks;
  std::vector<char*> values;
  std::vector<unsigned long> lengths;

  explicit Row(unsigned count) {
    for (unsigned i = 0; i < count; i++) {
      int type = 0;
      long length = 0;
      (std::cin >> type >> length).ignore();
      types.push_back(static_cast<Item_result>(type));
      lengths.push_back(static_cast<unsigned long>(std::max(length, 0L)));
      blocks.emplace_back(length < 0 ? nullptr : new char[lengths.back()]);
      values.push_back(blocks.back().get());
      if (length > 0) std::cin.read(values.back(), length);
    }
  }

  UDF_ARGS args() {
    return {static_cast<unsigned>(types.size()),
            types.data(),
            values.data(),
            lengths.data(),
            nullptr,
            nullptr,
            nullptr,
            nullptr};
  }
};

template <typename Function>
Function* entry(const std::string& name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name.c_str()));
}

std::string call(const std::string& name, bool is_rollup, std::vector<Row>& rows) {
  UDF_INIT udf{};
  UDF_ARGS args = rows[0].args();
  const auto message = std::make_unique<char[]>(silca::kMessageBytes);
  if (entry<char(UDF_INIT*, UDF_ARGS*, char*)>(name + "_init")(&udf, &args, message.get()) != 0) return "refused";

  char is_null = 0;
  char error = 0;
  const auto clear = entry<void(UDF_INIT*, char*, char*)>(name + "_clear");
  for (size_t i = 0; clear != nullptr && i < rows.size(); i++) {
    UDF_ARGS row = rows[i].args();
    // MySQL gives each row to every level of a rollup, and they all have this one state.
    for (int level = 0; level < (is_rollup ? 2 : 1); level++) {
      if (i == 0) clear(&udf, &is_null, &error);
      entry<void(UDF_INIT*, UDF_ARGS*, char*, char*)>(name + "_add")(&udf, &row, &is_null, &error);
    }
  }
  unsigned long length = 0;
  const char* bytes = entry<char*(UDF_INIT*, UDF_ARGS*, char*, unsigned long*, char*, char*)>(name)(
      &udf, &args, nullptr, &length, &is_null, &error);
  std::string result = error != 0 ? "refused" : is_null != 0 ? "null" : "";
  for (unsigned long i = 0; i < length; i++) {
    for (const int shift : {4, 0}) result += "0123456789abcdef"[(bytes[i] >> shift) & 15];
  }
  entry<void(UDF_INIT*)>(name + "_deinit")(&udf);
  return result;
}

}  // namespace

int main() {
  std::ios::sync_with_stdio(false);
  std::string name;
  for (unsigned count = 0, arguments = 0; std::cin >> name >> count >> arguments;) {
    std::vector<Row> rows;
    for (unsigned i = 0; i < count; i++) rows.emplace_back(arguments);
    const bool is_rollup = name[0] == '+';
    std::cout << call(name.substr(is_rollup ? 1 : 0), is_rollup, rows) << '\n';
  }
}

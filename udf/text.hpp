// Small helpers for the names and files of a cache.
#pragma once

#include <fstream>
#include <sstream>
#include <string>
#include <string_view>

namespace silca {

// Not std::to_string, whose table is a unique symbol: the server could never unload the plugin to take a new one.
template <typename Integer>
std::string text_of(Integer number) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text << number;
  return text.str();
}

// Empty if the file cannot be read.
inline std::string contents_of(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

inline bool ends_with(std::string_view text, std::string_view end) {
  return text.size() >= end.size() && text.substr(text.size() - end.size()) == end;
}

}  // namespace silca

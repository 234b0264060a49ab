#!/usr/bin/env bash
# Lints the plugin and its test driver: the compiler's warnings, then cppcheck.
set -euo pipefail
cd "$(dirname "$0")/.."
bash scripts/system-packages.sh lint
c++ -std=c++17 -fsyntax-only -Wall -Wextra -Wconversion -Wshadow -Werror -Iudf udf/*.cpp test/support/*.cpp
cppcheck --quiet --inline-suppr --std=c++17 --enable=warning,performance,portability --error-exitcode=1 -Iudf udf/*.cpp test/support/*.cpp

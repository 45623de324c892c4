#!/bin/bash
# Checks the given C++ files with clang-format and clang-tidy. Needs a configured build folder.
#   JOBS=2 scripts/tidy.sh src/io/*.cpp
set -euo pipefail
root=$(realpath "$(dirname "$(realpath "$0")")/..")
# shellcheck source=scripts/linters.sh
. "$root/scripts/linters.sh"
clang-format --dry-run --Werror "$@"

# The build's commands, without the headers that were precompiled for another compiler.
sed -E 's/ -Winvalid-pch -include [^ ]*cmake_pch\.hxx//' "$build/compile_commands.json" \
  >"$linters/compile_commands.json"
headers=$root/cmake/precompiled
for file; do
  case $(realpath "$file") in
    "$root"/tests/*_test.cpp) printf '%s\0' "--extra-arg=-include$headers/tests.hpp" "$file" ;;
    "$root"/tests/support/faults.cpp | "$root"/tests/support/yielding.cpp)
      printf '%s\0' --extra-arg=-fno-modules "$file" ;;
    *.cpp) printf '%s\0' "--extra-arg=-include$headers/library.hpp" "$file" ;;
  esac
done | xargs -0 -r -n 2 -P "${JOBS:-1}" "$linters"/lib/python3*/site-packages/clang_tidy/data/bin/clang-tidy \
  -p "$linters" --quiet --extra-arg={-Wno-ignored-optimization-argument,-fno-caret-diagnostics} \
  --extra-arg={-fmodules,-fno-implicit-module-maps,"-fmodule-map-file=$headers/module.modulemap"} \
  --extra-arg="-fmodules-cache-path=$linters/modules"

#!/bin/bash
# Installs what is missing, builds everything and runs the tests. Arguments go to ctest:
#   scripts/test.sh -R annulus
# ONSET_TARGETS may name the targets to build, where those tests need only some.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"
prepare test "$@"
read -ra targets <<<"${ONSET_TARGETS:-all}"
build "${targets[@]}"
status=0
ctest --test-dir "$build" --output-on-failure --no-tests=error --parallel "$(nproc)" "$@" || status=$?
# ctest shows nothing of a test that passed, so say what was skipped, and why.
grep -h '^SKIPPED' "$build/Testing/Temporary/LastTest.log" || true
exit "$status"

#!/bin/sh
# Starts one rank as if on an older node than the others: with other kernels of BLAS and of onset.
#   mpirun -n 3 tests/support/unlike-nodes.sh build/onset run ...
if [ "$(uname -m)" = x86_64 ]; then
  case $((${OMPI_COMM_WORLD_RANK:-${PMI_RANK:-0}} % 3)) in
    1) export OPENBLAS_CORETYPE=Sandybridge ONSET_VECTOR_BYTES=16 ;;
    2) export OPENBLAS_CORETYPE=Nehalem ONSET_VECTOR_BYTES=32 ;;
  esac
fi
# Under MPICH: see yielding.cpp.
if [ -n "${PMI_RANK:-}" ] && [ -f "${ONSET_YIELDING:-}" ]; then export LD_PRELOAD="$ONSET_YIELDING"; fi
exec "$@"

#!/bin/bash
# Installs what is missing, builds onset, computes a small critical surface on this machine's
# cores, prints its table and draws it.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"
prepare ""
build onset

result=$build/quick-surface.h5
# Open MPI refuses root, and more ranks than it counts cores, unless it is told.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
export OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
mpirun -n "$(nproc)" "$build/onset" run input/annulus/quick-surface.toml -o "$result" --fresh </dev/null
"$build/onset-plot" "$result" -o "${result%.h5}.png" >/dev/null
echo "Results: $result. Figure: ${result%.h5}.png" >&2
[[ $stack != conda ]] || echo "For its mpirun and Python: export PATH=$CONDA_PREFIX/bin:\$PATH" >&2

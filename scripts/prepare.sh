#!/usr/bin/env bash
# Usage: prepare.sh demo|docs|test. Installs missing Debian packages where it may, then hdplugin into .venv.
set -euo pipefail
cd "$(dirname "$0")/.."
version=$(cat .python-version)
python=${PYTHON:-$(command -v "python$version" || echo python3)}
missing=()

# need PACKAGES PROBE...: the probe looks for the thing itself, so that a cluster's modules count too.
need() {
  local packages=$1
  shift
  "$@" >/dev/null 2>&1 || read -ra missing <<<"${missing[*]:-} $packages"
}

install_missing() {
  local admin=()
  command -v apt-get >/dev/null || return 1
  if [ "$(id -u)" != 0 ]; then
    command -v sudo >/dev/null || return 1
    admin=(sudo)
    [ -t 0 ] || admin+=(-n)
  fi
  echo "Installing these Debian packages: ${missing[*]}"
  "${admin[@]}" apt-get update -qq || true # an unrelated broken source should not stop the install
  "${admin[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

"$python" -c 'import sys; sys.exit(sys.version_info < (3, 14))' ||
  { echo "hdplugin needs Python $version. Name it with: make $1 PYTHON=/path/to/python$version" >&2; exit 1; }

need python3-venv "$python" -c 'import ensurepip'
need python3-dev "$python" -c 'import os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")'
need gfortran command -v gfortran
target=.
if [ "$1" = docs ]; then
  target='.[docs]'
elif [ "$1" = test ]; then
  target='.[test,grib,yac]'
  need git command -v git
  need pkg-config command -v pkg-config
  need openmpi-bin command -v ompi_info
  need libopenmpi-dev sh -c 'mpif90 --showme:incdirs | xargs -n1 | while read -r d; do ls "$d"/mpi.mod; done | grep .'
  need libnetcdff-dev command -v nf-config
  need liboasis3-dev pkg-config --exists psmile
  need cdo command -v cdo
  need qemu-user command -v qemu-x86_64 # plays a processor without AVX2
  need chromium sh -c 'command -v chromium || command -v chromium-browser'
fi
if [ ${#missing[@]} -gt 0 ] && ! install_missing; then
  echo "Could not install these Debian packages: ${missing[*]}" >&2
  echo "Going on without them. Without gfortran the NumPy kernel runs; tests that lack a package are skipped." >&2
fi

# Install again when Python or the build changes, a compiler turns up, or the checkout moves.
state=$({ "$python" --version; cat pyproject.toml setup.py fortran_bridge/kernel.f90; pwd; command -v gfortran || true; } | cksum)
if [ "$(cat ".venv/prepared-$1" 2>/dev/null)" != "$state" ]; then
  echo "Installing hdplugin and its Python dependencies into .venv"
  if [ ! -x .venv/bin/pip ] || [ "$(.venv/bin/python --version)" != "$("$python" --version)" ]; then
    "$python" -m venv --clear .venv
  fi
  .venv/bin/python -m pip install --quiet --editable "$target"
  echo "$state" >".venv/prepared-$1"
fi

# The tests start hundreds of processes. Under PYTHONDONTWRITEBYTECODE, each would compile the package anew.
.venv/bin/python -m compileall -q hdplugin

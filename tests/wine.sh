#!/usr/bin/env bash
# Run a Windows build of Python, with this irpkit, under Wine: `tests/wine.sh -m irpkit solve p15`.
# It needs Wine and micromamba, and sets up the rest in .venv/wine on first use.
set -euo pipefail
root="$(cd "$(dirname "$0")/.." && pwd)"
home="$root/.venv/wine"
packages="$home/python/Lib/site-packages"

export WINEPREFIX="$home/prefix"
export WINEDEBUG=-all
export WINEDLLOVERRIDES="mscoree,mshtml=;ucrtbase=n,b" # NumPy needs Microsoft's C library

if [ ! "$home/ready" -nt "$root/constraints.txt" ]; then
  rm -rf "$home"
  micromamba create --yes --quiet --prefix "$home/python" --platform win-64 --channel conda-forge python=3.11
  # Today's builds of rpds-py, which Jupyter needs, use a system library that Wine 8 lacks.
  # Dask is left out: on Windows it waits to read the same time five times, and Wine's clock is too fine.
  sed 's/^rpds-py==.*/rpds-py==0.18.0/; /^distributed==/d' "$root/constraints.txt" > "$home/pins.txt"
  # pip would follow the dependencies for Linux, so it gets the whole list, and what only Windows needs.
  "$root/.venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile --no-deps \
    --target "$packages" --platform win_amd64 --python-version 3.11 --only-binary :all: \
    --requirement "$home/pins.txt" colorama pywinpty
  wineboot --init
  winecfg -v win10
  winepath --windows "$root" > "$packages/irpkit.pth"
  touch "$home/ready"
fi

if [ -n "${IRPKIT_DATA:-}" ]; then
  IRPKIT_DATA="$(winepath --windows "$IRPKIT_DATA")"
fi

# Under Wine, Python cannot use a file or a terminal as its standard streams, but it can use a pipe.
wine "$home/python/python.exe" "$@" < /dev/null 2>&1 | cat

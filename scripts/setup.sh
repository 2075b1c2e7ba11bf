#!/usr/bin/env bash
# Leave a working environment at .venv/: from conda, else pip, else Debian's packages.
# Safe to repeat. --test adds the R packages that the tests compare with, and --lint the
# linters. PCBRIDGE_NO_R=1 leaves R out.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/debian-packages.sh
export PATH="$PWD/.venv/bin:$PATH"
python=.venv/bin/python

say() { echo "setup: $*" >&2; }

apt_install() {
  local missing=() sudo=() name
  command -v apt-get >/dev/null || return 1
  for name in $1; do
    dpkg-query -W -f '${Status}' "$name" 2>/dev/null | grep -q 'ok installed' ||
      missing+=("$name")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  say "installing Debian packages: ${missing[*]}"
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  "${sudo[@]}" apt-get update -qq || true
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Those of the names that this release of Debian has.
available() {
  local name
  for name in $1; do
    if [[ $(apt-cache show "$name" 2>/dev/null) == *Version:* ]]; then echo "$name"; fi
  done
}

from_conda() {
  local conda
  conda=$(command -v mamba || command -v conda) || return 1
  say "creating .venv from environment.yml (Python, R, compilers and libraries)"
  rm -rf .venv
  "$conda" env create --prefix "$PWD/.venv" --file environment.yml &&
    $python -m pip install --quiet --no-deps --no-build-isolation --editable .
}

from_pip() {
  rm -rf .venv
  python3 -m venv .venv 2>/dev/null || return 1
  $python -m pip download --quiet --no-deps --retries 0 --timeout 10 \
    --dest .venv/probe numba >/dev/null 2>&1 || return 1
  say "installing pcbridge, its extras and its test tools into .venv with pip"
  $python -m pip install --quiet --editable '.[test]'
}

from_debian() {
  say "neither conda nor pip can supply the libraries; using Debian's packages"
  apt_install "$PYTHON_PACKAGES" && apt_install "$(available "$NEWER_PACKAGES")" || return 1
  rm -rf .venv
  /usr/bin/python3 -m venv --system-site-packages .venv &&
    $python -m pip install --quiet --no-deps --no-build-isolation --no-index --editable .
}

# Only an activated conda environment has its compilers set up.
activated() {
  if [ "$route" != conda ]; then "$@"
  elif command -v conda >/dev/null; then conda run --no-capture-output --prefix "$PWD/.venv" "$@"
  else mamba run --prefix "$PWD/.venv" "$@"
  fi
}

add_r() {
  case $route in
    debian) apt_install "$R_PACKAGES" || return 1 ;;
    pip)
      command -v R >/dev/null || return 1
      say "installing rpy2 with pip"
      # The newest rpy2 needs R 4.5, and its parts would outlive an older one.
      $python -m pip uninstall --quiet --yes rpy2 rpy2-rinterface rpy2-robjects 2>/dev/null
      if Rscript -e 'quit(status = as.integer(getRversion() < "4.5"))'; then
        $python -m pip install --quiet rpy2 || return 1
      else
        $python -m pip install --quiet 'rpy2<3.6' || return 1
      fi
      ;;
  esac
  activated $python -m pcbridge install-r
}

add_test_packages() {
  if [ "$route" = debian ]; then
    apt_install "$(available "$(printf 'r-cran-%s ' $R_TEST_PACKAGES)")"
  fi
  activated Rscript r_scripts/install.R $R_TEST_PACKAGES
}

# The stamp names the route, and goes stale when the requirements or the folder change.
wanted=$( (pwd; cat pyproject.toml environment.yml scripts/debian-packages.sh) | cksum)
if [ "$(sed -n 2p .venv/stamp 2>/dev/null)" != "$wanted" ]; then
  if from_conda; then route=conda
  elif from_pip; then route=pip
  elif from_debian; then route=debian
  else say "failed: this needs conda, a working pip, or Debian's apt-get"; exit 1
  fi
  printf '%s\n%s\n' "$route" "$wanted" >.venv/stamp
fi
route=$(sed -n 1p .venv/stamp)

if [ -n "${PCBRIDGE_NO_R:-}" ] || ! { $python -m pcbridge doctor >/dev/null || add_r; }; then
  say "going on without R: the tpc engine and the checks against R are left out"
elif [ "${1:-}" = --test ]; then
  add_test_packages
fi

if [ "${1:-}" = --lint ]; then
  if [ "$route" = debian ]; then
    apt_install "$LINT_PACKAGES"
  else
    say "installing black, flake8, mypy and lintr"
    $python -m pip install --quiet black flake8 mypy
    Rscript r_scripts/install.R lintr
  fi
fi

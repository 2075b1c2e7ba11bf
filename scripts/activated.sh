#!/usr/bin/env bash
# Run a command in an environment that setup.sh made.
# Usage: activated.sh FOLDER COMMAND [ARGUMENT ...]
set -euo pipefail
folder=$(cd "$1" && pwd)
shift

# The stamp's first line is the route: conda, mamba, micromamba, pip or debian.
route=$(sed -n 1p "$folder/stamp")
case $route in
  conda) exec conda run --no-capture-output --prefix "$folder" "$@" ;;
  mamba | micromamba) exec "$route" run --prefix "$folder" "$@" ;;
  *) PATH="$folder/bin:$folder/Scripts:$PATH" exec "$@" ;;
esac

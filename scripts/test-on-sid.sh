#!/usr/bin/env bash
# Run the whole test suite on current libraries, in a Debian sid folder.
# Usage, as root on Debian: scripts/test-on-sid.sh [FOLDER]. The folder is reused.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
root=${1:-/var/tmp/pcbridge-sid}
shared=${PCBRIDGE_SHARED:-$project/../shared}

if [ ! -x "$root/usr/bin/apt-get" ]; then
  apt-get update -qq
  apt-get install -y -qq debootstrap
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  debootstrap --variant=minbase sid "$root" "$mirror"
fi

# The folder reaches packages the way this machine does.
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
apt-config dump | sed -n '/^Acquire::.*\(Check-\|Proxy\)/p' >"$root/etc/apt/apt.conf.d/99host"
chroot "$root" sh -c 'command -v make && command -v update-ca-certificates' >/dev/null ||
  chroot "$root" sh -c 'apt-get update -qq && apt-get install -y -qq make ca-certificates'
cp -rL /usr/local/share/ca-certificates "$root/usr/local/share/"
chroot "$root" update-ca-certificates >/dev/null

mkdir -p "$root/src/pcbridge"
find "$root/src/pcbridge" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
git -C "$project" ls-files -z --cached --others --exclude-standard |
  tar -C "$project" --null --ignore-failed-read -T - -c | tar -C "$root/src/pcbridge" -x
rm -rf "$root/src/shared"
[ ! -d "$shared" ] || cp -r "$shared" "$root/src/shared"

# The mounts live in a namespace of their own, and end with it.
unshare --mount bash -ec '
  mount -t proc proc "$1/proc"
  mount --rbind /dev "$1/dev"
  exec chroot "$1" env -u PCBRIDGE_SHARED PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 CI="$2" \
    sh -ec "$3"
' _ "$root" "$([ -d "$shared" ] && echo true || echo false)" '
  cd /src/pcbridge
  make test
  # Again with the behaviour of pandas 3, for the parts that handle tables.
  PANDAS_FUTURE_INFER_STRING=1 PANDAS_COPY_ON_WRITE=1 .venv/bin/python -m pytest -n 2 \
    tests/data tests/files tests/result tests/statistics tests/cli/test_estimate.py
  .venv/bin/pcbridge doctor
'

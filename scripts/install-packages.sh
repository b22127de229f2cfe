#!/bin/bash
# Usage: install-packages.sh LIST...
# Installs those Debian packages of scripts/packages/LIST.txt that are missing.
set -euo pipefail
cd "$(dirname "$0")/packages"

listed=$(grep -hv '^#' "${@/%/.txt}" | sort -u)
if ! command -v dpkg-query >/dev/null; then
	echo "Not a Debian system; assuming the equivalents of: ${listed//$'\n'/ }" >&2
	exit 0
fi

installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p')
mapfile -t missing < <(grep -vxF "$installed" <<<"$listed")
((${#missing[@]})) || exit 0

if ((EUID != 0)); then
	echo "Packages are missing. Use sudo, or: sudo apt-get install ${missing[*]}" >&2
	exit 1
fi

echo "Installing ${missing[*]}"
export DEBIAN_FRONTEND=noninteractive
apt-get update -qq
apt-get install -qq --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}" </dev/null

# The tests want promtool alone, but its package also starts a server.
if [[ " ${missing[*]} " == *" prometheus "* && -d /run/systemd/system ]]; then
	systemctl disable --now prometheus
fi

#!/bin/bash
# Usage: lab.sh up [EXAMPLE]     build the network of examples/EXAMPLE and start its routers
#        lab.sh wire [EXAMPLE]   build the network and start nothing
#        lab.sh down             remove it
set -euo pipefail

LAB_PREFIX=${LAB_PREFIX:-srv6-}
# shellcheck source=lab-lib.sh
source "$(dirname "$0")/lab-lib.sh"

explain() {
	local first=$LAB_PREFIX${ROUTERS[0]}
	cat <<-END
		The lab is up, in the namespaces $(paste -sd' ' "$STATE/namespaces").
		Its files are in ${EXAMPLE#"$ROOT"/}, and the daemons' logs in $STATE. Try:

		    sudo ip netns exec $first build/srv6ctl status
		    sudo ip netns exec $first build/srv6ctl show sids
		    sudo make lab-down
	END
}

case ${1-} in
up | wire)
	lab_check "${2:-lab}"
	lab_down_on_exit
	lab_wire "${2:-lab}"
	if [[ $1 == up ]]; then
		lab_start
		explain
	fi
	trap - EXIT
	;;
down)
	((EUID == 0)) || die "Network namespaces need root; use sudo."
	lab_down
	;;
*)
	die "usage: $0 up|wire [EXAMPLE] | down"
	;;
esac

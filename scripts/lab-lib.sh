# shellcheck shell=bash
# Builds and removes a network of namespaces described by examples/NAME/topology.sh.
# Sourced by lab.sh and demo.sh, which set LAB_PREFIX: node r1 is the namespace ${LAB_PREFIX}r1.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PATH=$(cd "$ROOT" && realpath -m "${SRV6_BUILD:-build}"):$PATH:/usr/sbin:/sbin
# Lists the namespaces that are ours, and holds the daemons' logs.
STATE=/run/${LAB_PREFIX}lab
DEADLINE=60
ROUTERS=()

die() {
	echo "$*" >&2
	exit 1
}

# wait_until WHAT COMMAND...
wait_until() {
	local what=$1 deadline=$((SECONDS + DEADLINE))
	shift
	until "$@" >/dev/null 2>&1; do
		((SECONDS < deadline)) || die "Waited $DEADLINE s for $what."
		sleep 0.1
	done
}

# The words of a topology file: on, host, router, link and site.

# on NODE COMMAND...
on() {
	ip netns exec "$LAB_PREFIX$1" "${@:2}"
}

# host NAME
host() {
	local netns=$LAB_PREFIX$1
	[[ ! -e /run/netns/$netns ]] || die "The namespace $netns exists; choose another LAB_PREFIX."
	echo "$netns" >>"$STATE/namespaces"
	ip netns add "$netns"
	on "$1" sysctl -q net.ipv6.conf.{all,default}.accept_dad=0 \
		net.ipv4.conf.{all,default}.rp_filter=0
	on "$1" ip link set lo up
}

# router NAME [LOOPBACK_ADDRESS]
router() {
	host "$1"
	on "$1" sysctl -q net.ipv6.conf.all.forwarding=1 net.ipv4.ip_forward=1
	[[ -z ${2-} ]] || on "$1" ip address add "$2" dev lo
	ROUTERS+=("$1")
}

# bring_up NODE DEV ADDRESSES
bring_up() {
	local address
	for address in $3; do
		on "$1" ip address add "$address" dev "$2"
	done
	on "$1" ip link set "$2" up
	# A veth takes frames from XDP if GRO is turned on while it is up. XDP needs finished checksums.
	on "$1" ethtool -K "$2" gro on tx off rxvlan off txvlan off >/dev/null
}

# link A B [A_ADDRESSES [B_ADDRESSES [MTU]]]: A's end is to-B, and B's end is to-A.
link() {
	local mtu=${5-1500}
	on "$1" ip link add "to-$2" mtu "$mtu" type veth \
		peer name "to-$1" mtu "$mtu" netns "$LAB_PREFIX$2"
	bring_up "$1" "to-$2" "${3-}"
	bring_up "$2" "to-$1" "${4-}"
}

# site HOST ROUTER N TABLE: a customer's host, 10.N.0.2 and fd00:N::2, whose gateway is ROUTER.
site() {
	host "$1"
	link "$1" "$2" "10.$3.0.2/24 fd00:$3::2/64" "10.$3.0.1/24 fd00:$3::1/64"
	on "$1" ip route add default via "10.$3.0.1"
	on "$1" ip route add default via "fd00:$3::1"
	on "$2" ip route add "10.$3.0.0/24" dev "to-$1" table "$4"
	on "$2" ip route add "fd00:$3::/64" dev "to-$1" table "$4"
}

# lab_wire EXAMPLE
lab_wire() {
	EXAMPLE=$ROOT/examples/$1
	mkdir "$STATE"
	# shellcheck source=/dev/null
	source "$EXAMPLE/topology.sh"
}

# lab_check EXAMPLE: whether lab_wire can begin.
lab_check() {
	((EUID == 0)) || die "Network namespaces need root; use sudo."
	[[ -f $ROOT/examples/$1/topology.sh ]] || die "There is no examples/$1/topology.sh."
	[[ ! -e $STATE ]] || die "A lab is already up; remove it with: sudo make lab-down"
}

# Starts srv6d on each router that has a file in the example; the others are plain Linux.
lab_start() {
	local name
	local -A pids
	for name in "${ROUTERS[@]}"; do
		[[ -f $EXAMPLE/$name.conf ]] || continue
		setsid ip netns exec "$LAB_PREFIX$name" srv6d -c "$EXAMPLE/$name.conf" \
			</dev/null >"$STATE/$name.log" 2>&1 &
		pids[$name]=$!
		disown
	done
	for name in "${!pids[@]}"; do
		wait_until "srv6d on $name" ready_or_gone "$name" "${pids[$name]}"
		kill -0 "${pids[$name]}" 2>/dev/null ||
			die "srv6d did not start on $name: $(<"$STATE/$name.log")"
	done
}

ready_or_gone() {
	on "$1" srv6ctl status || ! kill -0 "$2"
}

# The lab's own programs in a namespace. A shell that the user opened there is left alone.
lab_processes() {
	ip netns pids "$1" | xargs -r ps -o pid=,comm= -p |
		awk '$2 ~ /^(srv6d|socat|ip|setsid)$/ { print $1 }'
}

# Kills them, and succeeds once there are none.
no_processes() {
	local pids
	pids=$(lab_processes "$1")
	[[ -n $pids ]] || return 0
	xargs kill -KILL <<<"$pids"
	return 1
}

lab_down() {
	local netns
	[[ -d $STATE ]] || return 0
	touch "$STATE/namespaces"
	while read -r netns; do
		[[ -e /run/netns/$netns ]] || continue
		wait_until "the processes of $netns to end" no_processes "$netns"
		ip netns delete "$netns"
		rm -rf "/run/srv6d/${netns:?}"
	done <"$STATE/namespaces"
	rm -r "$STATE"
}

# Removes the lab however the script ends. A second Ctrl-C does not interrupt that.
lab_down_on_exit() {
	trap 'trap "" INT TERM HUP PIPE; lab_down' EXIT
	trap 'exit 130' INT
	trap 'exit 143' TERM HUP PIPE
}

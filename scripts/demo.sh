#!/bin/bash
# A tour of the router on the network of examples/lab. Each step checks what it shows.
set -euo pipefail

# Its own namespaces, so that it can run beside `make lab`.
LAB_PREFIX=demo$$-
# shellcheck source=lab-lib.sh
source "$(dirname "$0")/lab-lib.sh"

R3_SID=5f00:0:3::
R4_SID=5f00:0:4::
R4_VPN_SID=5f00:0:4:e046::
R4_LOOPBACK=2001:db8::4
GROUP=239.1.1.1
PORT=5000

bold='' plain=''
[[ ! -t 1 || -n ${NO_COLOR-} ]] || bold=$'\e[1m' plain=$'\e[0m'

step() {
	printf '\n%s== %s%s\n' "$bold" "$*" "$plain"
}

# show NODE COMMAND...: runs it, after a prompt that names the node.
show() {
	printf '\n%s%s#%s %s\n' "$bold" "$1" "$plain" "${*:2}"
	on "$@"
}

reaches() {
	on "$1" ping -c 1 -W 1 "$2"
}

# leaves_by ROUTER ADDRESS DEV
leaves_by() {
	on "$1" ip route get "$2" | grep -F " dev $3 "
}

# sid_packets ROUTER SID
sid_packets() {
	on "$1" srv6ctl --json show sids | jq --arg sid "$2" '.[] | select(.sid == $sid).packets'
}

# listens NODE t|u
listens() {
	[[ -n $(on "$1" ss -Hln"$2" sport = ":$PORT") ]]
}

converged() {
	leaves_by r1 $R4_LOOPBACK to-r2 && leaves_by r4 2001:db8::1 to-r2 &&
		leaves_by r1 $R3_SID to-r3 && leaves_by r4 $R3_SID to-r3 &&
		reaches r1 $R4_LOOPBACK && reaches h1 10.2.0.2 && reaches h1 fd00:2::2
}

show_network() {
	step "Four routers and three customer hosts, in network namespaces"
	echo
	sed -n 's/^#\(    .*\)/\1/p' "$ROOT/examples/lab/topology.sh"
	lab_wire lab
	lab_start
	show r1 srv6ctl show interfaces
}

show_isis() {
	step "IS-IS finds the neighbors and the locators; the core has no static routes"
	wait_until "IS-IS to converge" converged
	show r1 srv6ctl isis neighbors
	show r1 srv6ctl isis routes
}

show_vpn() {
	step "The VPN's traffic takes a path through r3, although r2 is shorter"
	show r1 srv6ctl show policies
	show h1 ping -c 3 -i 0.2 -w $DEADLINE 10.2.0.2
	show h1 ping -c 3 -i 0.2 -w $DEADLINE fd00:2::2
}

show_tcp() {
	local before after

	step "A TCP transfer crosses it, and the SID counters move"
	before=$(sid_packets r3 $R3_SID)
	head -c 10M /dev/urandom >"$STATE/sent"
	on h2 setsid -f socat -u -T $DEADLINE "TCP4-LISTEN:$PORT" "CREATE:$STATE/received"
	wait_until "h2 to listen" listens h2 t
	show h1 socat -u -T $DEADLINE "$STATE/sent" "TCP4:10.2.0.2:$PORT"
	wait_until "h2 to have the same bytes" cmp "$STATE/sent" "$STATE/received"
	echo "h2 received all $(stat -c %s "$STATE/received") bytes, unchanged."

	show r3 srv6ctl show sids
	show r4 srv6ctl show sids
	after=$(sid_packets r3 $R3_SID)
	((after > before && $(sid_packets r4 $R4_VPN_SID) > 0)) || die "The counters did not move."
	echo
	echo "r3's SID counted $((after - before)) packets during the transfer."
}

show_oam() {
	step "Traceroute along that path, and a proof of transit: each segment answers"
	show r1 srv6ctl traceroute $R4_LOOPBACK via $R3_SID
	show r1 srv6ctl ping $R4_SID via $R3_SID each-segment -c 1
}

show_multicast() {
	local host

	step "Multicast: r1 sends one copy to r3, which delivers it and copies it to r4"
	for host in h2 h3; do
		on $host setsid -f socat -u "UDP4-RECV:$PORT,ip-add-membership=$GROUP:0.0.0.0" \
			"CREATE:$STATE/$host.heard"
		wait_until "$host to listen" listens $host u
	done
	show h1 socat -u - "UDP4-SENDTO:$GROUP:$PORT,ip-multicast-ttl=8" <<<"hello, group"
	for host in h2 h3; do
		wait_until "$host to hear the group" test -s "$STATE/$host.heard"
		echo "$host received: $(<"$STATE/$host.heard")"
	done
	show r3 srv6ctl show mroutes
}

show_link_cut() {
	step "The link from r1 to r2 is cut, and r4 stays reachable through r3"
	show r1 ip route get $R4_LOOPBACK
	show r1 ip link set to-r2 down
	wait_until "the route to move" leaves_by r1 $R4_LOOPBACK to-r3
	show r1 ip route get $R4_LOOPBACK
	show r1 ping -c 3 -i 0.2 -w $DEADLINE $R4_LOOPBACK
}

lab_check lab
lab_down_on_exit
show_network
show_isis
show_vpn
show_tcp
show_oam
show_multicast
show_link_cut
step "Done. \`sudo make lab\` leaves this network up for you to explore"

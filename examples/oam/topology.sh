# shellcheck shell=bash
# The reference topology of draft-spring-srv6-oam-00, with the draft's addresses and link numbers.
#
#       .-------------------- n100 ---------------------.
#       |                                               |
#      n1 ==1,2== n2 ==3,4== n3 ==5,6== n4 ==9,10====== n5
#                  '----7---- n6 ----8---'
#
# n1, n2 and n4 run srv6d. n3, n5 and n6 are plain Linux routers, and n100 is a plain host.
# Node k has the loopback bk:: and the SIDs of ak::/48.

for k in 1 2 3 4 5 6; do
	router "n$k" "b$k::/128"
	# Linux answers a traceroute only now and then by default.
	on "n$k" sysctl -q net.ipv6.icmp.ratelimit=0
done
host n100
on n100 ip address add a100::/128 dev lo

declare -A gateways

# join X Y N DEV: the Nth link between nodes X and Y. X's end is 99:X:Y::XN, and Y's 99:X:Y::YN.
join() {
	local x=99:$1:$2::$1$3 y=99:$1:$2::$2$3
	on "n$1" ip link add "$4" type veth peer name "$4" netns "${LAB_PREFIX}n$2"
	bring_up "n$1" "$4" "$x/128"
	bring_up "n$2" "$4" "$y/128"
	on "n$1" ip route add "$y" dev "$4"
	on "n$2" ip route add "$x" dev "$4"
	gateways[$1 $2]+=" nexthop via $y dev $4"
	gateways[$2 $1]+=" nexthop via $x dev $4"
}

join 1 2 1 link1
join 1 2 2 link2
join 2 3 1 link3
join 2 3 2 link4
join 3 4 1 link5
join 3 4 2 link6
join 2 6 1 link7
join 4 6 1 link8
join 4 5 1 link9
join 4 5 2 link10
join 1 100 1 link11
join 5 100 1 link12

# routes X NEIGHBOR NODE...: X reaches these nodes over all its links to that neighbor.
routes() {
	local k
	for k in "${@:3}"; do
		echo "route add b$k::/128 ${gateways[$1 $2]}"
		echo "route add a$k::/48 ${gateways[$1 $2]}"
	done | on "n$1" ip -6 -batch -
}

# The shortest paths when links 3 and 4 cost 100 and the others 10.
routes 1 2 2 3 4 5 6
routes 1 100 100
routes 2 1 1 100
routes 2 6 3 4 5 6
routes 3 4 1 2 4 5 6 100
routes 4 3 3
routes 4 5 5 100
routes 4 6 1 2 6
routes 5 4 1 2 3 4 6
routes 5 100 100
routes 6 2 1 2 100
routes 6 4 3 4 5
routes 100 1 1 2 6
routes 100 5 3 4 5

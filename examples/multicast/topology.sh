# shellcheck shell=bash
# Three VPNs on one multicast tree: make lab EXAMPLE=multicast
#
#                       .---- leaf1
#     root ---- bud ---<
#      |                '---- leaf2
#      '------- p ----------- leaf3
#
# p is an ordinary SRv6 router, with no multicast state. Each of the others has three hosts, numbered
# 0 at the root, 1 to 3 at the leaves and 4 at the bud:
#
#     redN    table 10    10.N.0.2, fd00:N::2
#     blueN   table 20    the same addresses as red
#     lanN    table 30    one Ethernet segment: 192.168.0.1N, fd30::1N

router root 2001:db8::10/128
router bud 2001:db8::14/128
router p 2001:db8::15/128
router leaf1 2001:db8::11/128
router leaf2 2001:db8::12/128
router leaf3 2001:db8::13/128

link root bud "" "" 1600
link bud leaf1 "" "" 1600
link bud leaf2 "" "" 1600
link root p "" "" 1600
link p leaf3 "" "" 1600

n=0
for edge in root leaf1 leaf2 leaf3 bud; do
	site "red$n" $edge $n 10
	site "blue$n" $edge $n 20
	host "lan$n"
	link "lan$n" $edge "192.168.0.1$n/24 fd30::1$n/64"
	on "lan$n" ip route add 224.0.0.0/4 dev "to-$edge"
	n=$((n + 1))
done

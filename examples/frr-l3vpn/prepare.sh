#!/bin/sh
# What FRR needs of Linux for an SRv6 VPN, with or without srv6d. Run it before FRR starts.
set -eu

ip link add red up type vrf table 10
ip link set ce0 master red
# FRR attaches its End SIDs to a device of this name.
ip link add sr0 up type dummy
sysctl -q net.ipv6.conf.all.forwarding=1 net.ipv4.ip_forward=1 net.vrf.strict_mode=1 \
	net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.red.rp_filter=0

# shellcheck shell=bash
# The network of `make demo` and `make lab`. scripts/lab-lib.sh defines the words used here.
#
#               10 .---- r2 ----. 10
#     h1 ---- r1                  r4 ---- h2
#               20 '---- r3 ----' 20
#                        |
#                        h3
#
# The numbers are IS-IS metrics. The hosts are sites of one customer, whose VPN is table 10.

router r1 2001:db8::1/128
router r2 2001:db8::2/128
router r3 2001:db8::3/128
router r4 2001:db8::4/128

# The core's MTU leaves room for encapsulation. It has no static routes.
link r1 r2 2001:db8:12::1/64 2001:db8:12::2/64 1600
link r2 r4 2001:db8:24::2/64 2001:db8:24::4/64 1600
link r1 r3 2001:db8:13::1/64 2001:db8:13::3/64 1600
link r3 r4 2001:db8:34::3/64 2001:db8:34::4/64 1600

site h1 r1 1 10
site h2 r4 2 10
site h3 r3 3 10

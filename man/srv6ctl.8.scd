srv6ctl(8)

# NAME

srv6ctl - inspect and probe the SRv6 router

# DESCRIPTION

;include docs/commands.md

# SEE ALSO

*srv6d*(8), *srv6d.conf*(5). The guides are installed in _share/doc/srv6d_.

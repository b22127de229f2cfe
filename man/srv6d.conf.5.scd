srv6d.conf(5)

# NAME

srv6d.conf - configuration of the SRv6 router

# DESCRIPTION

;include docs/configuration.md

# SEE ALSO

*srv6d*(8), *srv6ctl*(8). The guides are installed in _share/doc/srv6d_.

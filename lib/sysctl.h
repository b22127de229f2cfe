/* The kernel's settings under /proc/sys. */
#pragma once

/* The value of a setting such as "net/ipv4/ip_forward", or -1 if the kernel has none. */
long sysctl_value(const char *path);

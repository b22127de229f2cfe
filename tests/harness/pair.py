"""The smallest VPN, on static routes: h1 - r1 - r2 - h2."""

from .traffic import Flow

HOSTS = {1: ("10.1.0.2", "fd00:1::2"), 2: ("10.2.0.2", "fd00:2::2")}
ADDRESS_OF_H2 = HOSTS[2][0]


def edge_config(number, more=""):
    far = 3 - number
    return (f"interface r{far}\n"
            f"interface h{number} edge table 10\n"
            f"locator main 5f00:0:{number}::/48 format usid\n"
            f"sid 5f00:0:{number}:e046:: End.DT46 table 10\n"
            f"policy far segments 5f00:0:{far}:e046:: reduced\n"
            f"steer 10.{far}.0.0/16 table 10 policy far\n"
            f"steer fd00:{far}::/32 table 10 policy far\n{more}")


class Pair:
    def __init__(self, lab, offloads=False):
        self.lab = lab
        self.h1, self.h2 = lab.host("h1"), lab.host("h2")
        self.r1, self.r2 = lab.router("r1"), lab.router("r2")
        self._offloads = offloads
        self.wire_core()
        for number in 1, 2:
            lab[f"r{number}"].ip(f"addr add 2001:db8::{number}/128 dev lo")
            self.wire_site(number)

    def wire_core(self):
        self.lab.link(self.r1, self.r2, mtu=1600, offloads=self._offloads)
        self.route_core(1)
        self.route_core(2)

    def route_core(self, number, dev=None):
        """Gives a router's core interface the address and routes that it loses by going down."""
        far = 3 - number
        self.lab[f"r{number}"].ip(
            f"addr replace 2001:db8:12::{number}/64 dev {dev or f'r{far}'}",
            f"route replace 5f00:0:{far}::/48 via 2001:db8:12::{far}",
            f"route replace 2001:db8::{far} via 2001:db8:12::{far}")

    def wire_site(self, number):
        host, router = self.lab[f"h{number}"], self.lab[f"r{number}"]
        self.lab.link(host, router, f"10.{number}.0.2/24 fd00:{number}::2/64",
                      f"10.{number}.0.1/24 fd00:{number}::1/64", offloads=self._offloads)
        host.ip(f"route add default via 10.{number}.0.1",
                f"route add default via fd00:{number}::1")
        router.ip(f"route add 10.{number}.0.0/24 dev {host.name} table 10",
                  f"route add fd00:{number}::/64 dev {host.name} table 10")

    def start(self, more1="", more2=""):
        self.lab.start({self.r1: edge_config(1, more1), self.r2: edge_config(2, more2)})
        self.wait_forwarding()
        return self

    def wait_forwarding(self):
        for address in HOSTS[2]:
            self.h1.wait_ping(address)

    def ping(self, count):
        """Sends so many packets of 84 bytes from h1 to h2, and as many back."""
        self.h1.run(f"ping -nq -c{count} -i0.002 -W10 {ADDRESS_OF_H2}")

    def send_unroutable(self):
        """Makes r1 drop one packet of 52 bytes as no_route: its next uSID leads nowhere."""
        self.r2.socket().sendto(b"lost", ("5f00:0:1:bad::", 9))

    def flows(self):
        """IPv4 that r1 encapsulates, and IPv6 that it decapsulates."""
        return Flow(self.h1, self.h2, HOSTS[2][0]), Flow(self.h2, self.h1, HOSTS[1][1])

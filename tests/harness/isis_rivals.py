"""srv6d and FRR behind one interface, for the benchmarks that compare them."""

from . import isis
from .frr import FrrRouter, isis_config


class Ours:
    name = "srv6d"

    def __init__(self, lab, number):
        self.number = number
        self.node = isis.add_router(lab, number)

    def start(self, metrics):
        """Runs IS-IS on the point-to-point interfaces of {name: metric}, with default timers."""
        self.node.start(isis.config(self.number, {
            dev: f"point-to-point metric {metric}" for dev, metric in metrics.items()}))

    def pids(self):
        return [self.node.daemon.pid]


class Frr:
    name = "FRR"
    spf_delay = "init-delay 0 short-delay 0 long-delay 0 holddown 0 time-to-learn 0"

    def __init__(self, lab, number):
        self.number = number
        self.node = isis.add_router(lab, number, FrrRouter)

    def start(self, metrics):
        """The same, with the lowest timers that FRR takes."""
        self.node.start(isis_config(self.number, {
            dev: ["isis network point-to-point", "isis hello-interval 1", f"isis metric {metric}"]
            for dev, metric in metrics.items()}, isis.locator(self.number), usid=True,
            router=[f"spf-delay-ietf {self.spf_delay}"]))

    def pids(self):
        return [daemon.pid for daemon in self.node.frr.daemons.values()]

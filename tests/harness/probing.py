"""Running srv6ctl's probes on any node, and reading `srv6ctl punts`."""

import json
import re

from .paths import ROOT, SRV6CTL
from .process import words
from .waiting import wait_for

# For probes that must be answered, on however loaded a machine; they do not wait it out.
PATIENT = "-W 20"


def probe_text(node, command, status=0):
    """The output of an srv6ctl command that must exit with `status`."""
    __tracebackhide__ = True
    result = node.run(SRV6CTL, *words([command]), check=False)
    assert result.returncode == status, f"{command}:\n{result.stdout}{result.stderr}"
    return result.stdout


def probe(node, command, status=0):
    """The same, as JSON."""
    __tracebackhide__ = True
    return json.loads(probe_text(node, f"--json {command}", status))


def monitor(node, arguments, status=0):
    """The summary of `srv6ctl monitor`, with its loops by name."""
    __tracebackhide__ = True
    summary = probe(node, f"monitor {arguments} -q", status)
    return {**summary, "loops": {loop["name"]: loop for loop in summary["loops"]}}


def documented_probes():
    """The probes that docs/oam.md shows, without `srv6ctl`."""
    found = re.findall(r"^    (?:\$ )?srv6ctl ((?:ping|traceroute|monitor) [^#\n]*)",
                       (ROOT / "docs/oam.md").read_text(), re.M)
    assert found
    return [line.strip() for line in found]


def statuses(proof):
    """The result of `ping each-segment`, as (SID, status) in the order of the list."""
    return [(hop["sid"], hop["status"]) for hop in proof["hops"]]


class Punts:
    """A running `srv6ctl punts`, from the moment it is made."""

    def __init__(self, router, *arguments, as_json=True):
        self.process = router.spawn_ctl(*["--json"] * as_json, "punts", *arguments)
        wait_for(self.process.output, "srv6ctl punts to begin")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.stop()

    def items(self):
        lines = self.process.output().split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith("{")]

    def wait(self, count=1, **members):
        """The items that have these members, once there are `count` of them."""
        __tracebackhide__ = True

        def matching():
            items = [item for item in self.items() if members.items() <= item.items()]
            return items if len(items) >= count else None
        return wait_for(matching, f"{count} punts with {members}")

"""The networks of examples/, built from their own files on the nodes of a lab."""

import os

from .paths import EXAMPLES, ROOT
from .process import run

# The namespaces are the lab's, so the topology's word for making one does nothing.
WIRE = 'source "$1/scripts/lab-lib.sh"; host() { :; }; source "$2/topology.sh"'


def wire_example(lab, example, routers, hosts=()):
    """Makes the named nodes, and links them as the example's topology.sh says."""
    for name in routers:
        lab.router(name)
    for name in hosts:
        lab.host(name)
    run("bash", "-euo", "pipefail", "-c", WIRE, "-", ROOT, EXAMPLES / example,
        env={**os.environ, "LAB_PREFIX": f"{lab.prefix}-"}, timeout=120)


def example_config(example, name):
    return (EXAMPLES / example / f"{name}.conf").read_text()


def start_example(lab, example):
    """Starts srv6d on each router that has a file in the example."""
    lab.start({lab[path.stem]: path.read_text() for path in (EXAMPLES / example).glob("*.conf")})

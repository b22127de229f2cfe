"""Networks of namespaces for tests and benchmarks. docs/testing.md has a tour."""

from .lab import Lab
from .node import Node
from .paths import BUILD, EXAMPLES, ROOT, SHARED, SRV6CTL, SRV6D
from .process import CommandError, Process, run
from .router import Router
from .traffic import Flow, tcp_transfer
from .waiting import wait_for
from .wire import Wire

__all__ = [
    "BUILD", "EXAMPLES", "ROOT", "SHARED", "SRV6CTL", "SRV6D",
    "CommandError", "Flow", "Lab", "Node", "Process", "Router", "Wire",
    "run", "tcp_transfer", "wait_for",
]

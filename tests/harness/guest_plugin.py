"""Runs chosen tests inside a guest, and reports them as if they had run here.

A test marked `guest("6.12")` is an ordinary test that needs that kernel; `--kernel 6.1` sends
every other test to a guest too. Each kernel boots once, after the tests that run here, and a
second pytest inside it writes its reports to the shared folder. The guest has no network, so the
functions in the marker's `needs` are called beforehand to fill the cache.
"""

import json
import os
import shlex
import sys
from typing import NamedTuple

import pytest

from . import debian, guest

TIME_LIMIT = 3600


class Machine(NamedTuple):
    version: str
    systemd: bool = False


def _machine_of(item):
    marker = item.get_closest_marker("guest")
    if marker:
        return Machine(*marker.args, marker.kwargs.get("systemd", False))
    version = item.config.getoption("kernel")
    return Machine(version) if version else None


class Outside:
    def __init__(self):
        self.machine = None
        self.guest = None
        self.reports = iter(())

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        items.sort(key=lambda item: _machine_of(item) or ())

    def _boot(self, machine, session):
        self.pytest_sessionfinish()
        items = [item for item in session.items if _machine_of(item) == machine]
        for marker in filter(None, (item.get_closest_marker("guest") for item in items)):
            for fetch in marker.kwargs.get("needs", ()):
                fetch()
        files = dict.fromkeys(str(item.path) for item in items)
        command = (f"while [ ! -e {guest.SHARED}/selection ]; do sleep 0.1; done\n"
                   + shlex.join([sys.executable, "-m", "pytest", "-q", "--inside-guest",
                                 f"--tb={session.config.getoption('tbstyle')}", "--no-summary",
                                 *files]))
        self.guest = guest.Guest(machine.version, command, TIME_LIMIT, systemd=machine.systemd)
        (self.guest.shared / "draft").write_text(json.dumps([item.nodeid for item in items]))
        (self.guest.shared / "draft").rename(self.guest.shared / "selection")
        self.machine = machine
        self.reports = self.guest.follow("reports")

    def _relay(self, item):
        for line in self.reports:
            report = item.ihook.pytest_report_from_serializable(config=item.config,
                                                                data=json.loads(line))
            if isinstance(report.longrepr, list):  # a skip, whose tuple JSON made a list
                report.longrepr = tuple(report.longrepr)
            item.ihook.pytest_runtest_logreport(report=report)
            if report.when == "teardown":
                return
        raise guest.GuestError("pytest ended early in the guest:\n" + self.guest.wait()[1][-4000:])

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item):
        machine = _machine_of(item)
        if machine is None:
            return None
        try:
            if machine != self.machine:
                self._boot(machine, item.session)
        except debian.Unavailable as error:
            item.add_marker(pytest.mark.skip(reason=f"no Linux {machine.version} guest: {error}"))
            return None
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        try:
            self._relay(item)
        except guest.GuestError as error:
            item.ihook.pytest_runtest_logreport(report=pytest.TestReport(
                item.nodeid, item.location, {}, "failed", str(error), "call"))
            item.session.shouldfail = f"the Linux {machine.version} guest is gone"
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return True

    def pytest_sessionfinish(self):
        if self.guest:
            self.guest.close()
        self.guest = self.machine = None


class Inside:
    def __init__(self, config):
        self.config = config

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        known = {item.nodeid: item for item in items}
        items[:] = [known[name] for name in json.loads((guest.SHARED / "selection").read_text())]

    def pytest_runtest_logreport(self, report):
        data = self.config.hook.pytest_report_to_serializable(config=self.config, report=report)
        with open(guest.SHARED / "reports", "a") as reports:
            reports.write(json.dumps(data, default=str) + "\n")


def pytest_terminal_summary(terminalreporter):
    """Shows what tests noted with record_property("figure", TEXT), as a guest's output is lost."""
    for report in terminalreporter.getreports("passed"):
        for name, value in report.user_properties:
            if name == "figure":
                terminalreporter.write_line(value)


def pytest_addoption(parser):
    parser.addoption("--kernel", choices=guest.SUITES, help="run the tests in a qemu guest")
    parser.addoption("--inside-guest", action="store_true", help="used by the outer pytest")


def pytest_configure(config):
    config.addinivalue_line("markers", "guest(version, systemd, needs): runs in a qemu guest")
    if config.getoption("inside_guest"):
        config.pluginmanager.register(Inside(config))
    elif "SRV6D_GUEST" not in os.environ:
        config.pluginmanager.register(Outside())

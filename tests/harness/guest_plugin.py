"""Runs chosen tests inside a guest, and reports them as if they had run here.

A test marked `guest("6.12")` is an ordinary test that needs that kernel; `--kernel 6.1` sends
every test outside tests/interop to a guest too. The guests boot once and work beside the tests that
run here; a second pytest in each writes its reports to the shared folder. A guest has no network,
so the functions in the marker's `needs` are called beforehand to fill the cache.
"""

import gc
import itertools
import json
import os
import shlex
import sys
from typing import NamedTuple

import pytest

from . import debian, guest

TIME_LIMIT = 3600
# Emulated Python is some thirty times slower, so this one does nothing that it can do without.
INNER_PYTEST = ("env", "PYTEST_DISABLE_PLUGIN_AUTOLOAD=1", sys.executable, "-B", "-m", "pytest",
                "--inside-guest", "-qq", "--no-summary", "-pno:logging", "-pno:warnings",
                "--capture=sys")


class Machine(NamedTuple):
    version: str
    systemd: bool = False


def _machine_of(item):
    marker = item.get_closest_marker("guest")
    if marker:
        return Machine(*marker.args, marker.kwargs.get("systemd", False))
    version = item.config.getoption("kernel")
    return Machine(version) if version and item.path.parent.name != "interop" else None


def _boot(machine, items):
    for item in items:
        marker = item.get_closest_marker("guest")
        for fetch in marker.kwargs.get("needs", ()) if marker else ():
            fetch()
    files = dict.fromkeys(str(item.path) for item in items)
    command = shlex.join([*INNER_PYTEST, f"--tb={items[0].config.getoption('tbstyle')}", *files])
    return guest.Guest(machine.version, command, TIME_LIMIT, systemd=machine.systemd,
                       files={"selection": json.dumps([item.nodeid for item in items])})


class Outside:
    def __init__(self):
        self.guests = {}
        self.reports = {}

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        items.sort(key=lambda item: _machine_of(item) or ())

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        if session.testsfailed or session.config.option.collectonly:
            return
        collected = getattr(session, "items", ())  # the leader of several workers has none
        for machine, group in itertools.groupby(filter(_machine_of, collected), _machine_of):
            items = list(group)
            try:
                self.guests[machine] = _boot(machine, items)
                self.reports[machine] = self.guests[machine].follow("reports")
            except debian.Unavailable as error:
                for item in items:
                    item.add_marker(pytest.mark.skip(f"no Linux {machine.version} guest: {error}"))

    def _relay(self, item, machine):
        for line in self.reports[machine]:
            report = item.ihook.pytest_report_from_serializable(config=item.config,
                                                                data=json.loads(line))
            if isinstance(report.longrepr, list):  # a skip, whose tuple JSON made a list
                report.longrepr = tuple(report.longrepr)
            item.ihook.pytest_runtest_logreport(report=report)
            if report.when == "teardown":
                return
        raise guest.GuestError("pytest ended early in the guest:\n"
                               + self.guests[machine].wait()[1][-4000:])

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item):
        machine = _machine_of(item)
        if machine not in self.guests:
            return None
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        try:
            self._relay(item, machine)
        except guest.GuestError as error:
            item.ihook.pytest_runtest_logreport(report=pytest.TestReport(
                item.nodeid, item.location, {}, "failed", str(error), "call"))
            item.session.shouldfail = f"the Linux {machine.version} guest is gone"
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return True

    def pytest_unconfigure(self):
        for each in self.guests.values():
            each.close()


class Inside:
    def __init__(self, config):
        self.config = config
        self.reports = open(guest.SHARED / "reports", "a")

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        known = {item.nodeid: item for item in items}
        items[:] = [known[name] for name in json.loads((guest.SHARED / "selection").read_text())]
        gc.freeze()

    def pytest_runtest_logreport(self, report):
        data = self.config.hook.pytest_report_to_serializable(config=self.config, report=report)
        self.reports.write(json.dumps(data, default=str) + "\n")
        if report.when == "teardown":
            self.reports.flush()

    def pytest_unconfigure(self):
        self.reports.close()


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

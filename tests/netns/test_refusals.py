"""srv6d that cannot start says where, why and what to do, and leaves the host as it was."""

import re
import shutil
import socket

import pytest

from harness import SRV6D, run
from harness.hooks import attached_programs
from harness.process import NOBODY

GOOD = "interface a\nlocator main 5f00:0:1::/48\nsource-address 2001:db8::1\n"


@pytest.fixture(scope="module")
def r1(module_lab):
    router, peer = module_lab.router("r1"), module_lab.host("peer")
    for name in "a", "b":
        module_lab.link(router, peer, names=(name, name))
    return router


def host_state(router):
    return attached_programs(router), [router.run(command).stdout for command in (
        "ip -d link", "ip route show table all", "ip rule", "ip -6 rule", "tc qdisc")]


def refusal(router, config, program=(SRV6D,)):
    before = host_state(router)
    router.configure(config)
    result = router.run(*program, "-c", router.config_path, check=False)
    assert result.returncode == 1, result.stderr
    assert host_state(router) == before
    return result.stderr


def assert_blames(router, message, line, cause, remedy):
    pattern = rf"^{re.escape(str(router.config_path))}:{line}: .*{cause}.*; .*{remedy}"
    assert re.search(pattern, message, re.M), message


@pytest.mark.parametrize("statement, cause, remedy", [
    ("steer 10.0.0.0/8 policy nowhere", "unknown policy 'nowhere'", "add 'policy nowhere"),
    ("locator other 5f00::/32", "overlaps .* on line 2", "prefix of its own"),
    ("interface missing0", "missing0", "optional"),
    ("interface lo", "lo", ""),
    ("interface srv6d optional", "srv6d's own", "another interface"),
    ("interface srv6d-peer", "srv6d's own", "another interface"),
    ("isis key 1 md5 file absent.key", "absent.key: No such file", "name a file"),
])
def test_bad_statement(r1, statement, cause, remedy):
    assert_blames(r1, refusal(r1, GOOD + statement), 4, cause, remedy)


def test_metrics_port_in_use(r1):
    with r1.socket(kind=socket.SOCK_STREAM) as taken:
        taken.bind(("::1", 9360))
        taken.listen()
        message = refusal(r1, GOOD + "metrics listen ::1 port 9360")
    assert_blames(r1, message, 4, "Address already in use", "another address or port")


@pytest.mark.parametrize("hook, mode", [("xdpdrv", "auto"), ("xdpgeneric", "xdp")])
def test_someone_elses_xdp_program(r1, hook, mode):
    other = r1.dir / "other.o"
    run("clang", "-target", "bpf", "-O2", "-x", "c", "-c", "-o", other, "-",
        input='__attribute__((section("xdp"))) int other(void *context) { return 2; }')
    r1.ip(f"link set dev b {hook} object {other} section xdp")
    try:
        message = refusal(r1, GOOD + f"interface b mode {mode}")
    finally:
        r1.ip(f"link set dev b {hook} off")
    assert_blames(r1, message, 4, "XDP program", "mode tc")


def test_user_who_is_not_root(r1):
    program = [*NOBODY, shutil.copy(SRV6D, r1.dir)]
    assert re.search("CAP_.*; .*(root|sudo)", refusal(r1, GOOD, program))
    r1.run(*program, "--check", "-c", r1.config_path)


@pytest.mark.parametrize("lacking", ["net_admin", "bpf,-sys_admin"])
def test_root_without_a_capability(r1, lacking):
    message = refusal(r1, GOOD, ["setpriv", f"--bounding-set=-{lacking}", SRV6D])
    assert f"CAP_{lacking.split(',')[0].upper()}" in message

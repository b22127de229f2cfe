"""A fresh clone builds, installs and packs, and what it installs forwards with no checkout."""

import shutil

import pytest

from harness import ROOT, run
from harness.pair import ADDRESS_OF_H2, Pair, edge_config
from harness.process import NOBODY

BUILD_TIME = 900
FILES = ["bin/srv6ctl", "sbin/srv6d", "share/bash-completion/completions/srv6ctl",
         "share/bash-completion/completions/srv6d", "share/man/man5/srv6d.conf.5",
         "share/man/man8/srv6ctl.8", "share/man/man8/srv6d.8", "lib/systemd/system/srv6d.service"]
PREFIX = "/opt/router"


@pytest.fixture(scope="module")
def made(module_lab):
    """What an ordinary user makes of the latest commit. The clone is then removed."""
    folder = module_lab.dir / "made"
    clone = folder / "clone"
    run("git", "-c", f"safe.directory={ROOT}", "-c", f"safe.directory={ROOT}/.git", "clone", "-q",
        ROOT, clone)
    run("chown", "-R", "65534:65534", folder)

    def as_user(*command):
        return run(*NOBODY, *command, cwd=clone, timeout=BUILD_TIME,
                   env={"PATH": "/usr/bin:/bin", "HOME": str(folder)})

    as_user("make", "-j2")
    as_user("make", "install", f"PREFIX={PREFIX}", f"DESTDIR={folder}/staged")
    as_user("make", "install", f"PREFIX={folder}/removed")
    (folder / "removed/etc/srv6d/srv6d.conf").write_text("hostname mine\n")
    as_user("make", "install", "uninstall", f"PREFIX={folder}/removed")
    as_user("make", "deb")
    assert as_user("git", "status", "--porcelain").stdout == ""
    [package] = clone.glob("build/srv6d_*.deb")
    package.rename(folder / "srv6d.deb")
    shutil.rmtree(clone)
    return folder


def test_install_follows_prefix_and_destdir(made):
    tree = made / "staged" / PREFIX[1:]
    assert [path.name for path in (made / "staged").iterdir()] == ["opt"]
    assert [name for name in FILES if not (tree / name).exists()] == []
    assert (f"ExecStart={PREFIX}/sbin/srv6d -c {PREFIX}/etc/srv6d/srv6d.conf\n"
            in (tree / FILES[-1]).read_text())


def test_users_configuration_outlasts_install_and_uninstall(made):
    [left] = [path for path in (made / "removed").rglob("*") if not path.is_dir()]
    assert left.read_text() == "hostname mine\n"


def test_unit_is_valid_and_hardened(made):
    unit = made / "checked.service"
    text = (made / "staged" / PREFIX[1:] / FILES[-1]).read_text()
    unit.write_text(text.replace(PREFIX, f"{made}/staged{PREFIX}"))
    assert run("systemd-analyze", "verify", "--man=no", unit).stderr == ""
    run("systemd-analyze", "security", "--offline=yes", "--threshold=45", unit)


def test_lintian(made):
    assert run("lintian", "--allow-root", "--fail-on", "error,warning", made / "srv6d.deb",
               timeout=BUILD_TIME).stdout == ""


def root_with_libraries(root, package):
    """A root folder with nothing but the shared libraries of the packages that this one needs."""
    depends = run("dpkg-deb", "-f", package, "Depends").stdout
    wanted, taken = {item.split()[0] for item in depends.split(",")}, set()
    for name in "bin", "sbin", "lib", "lib64":
        (root / "usr" / name).mkdir(parents=True)
        (root / name).symlink_to(f"usr/{name}")
    while wanted:
        taken |= wanted
        fields = run("dpkg-query", "-W", "-f", "${Depends},${Pre-Depends},", *wanted).stdout
        wanted = {item.split()[0] for item in fields.split(",")
                  if item.strip().startswith(("lib", "zlib"))} - taken
    files = [line for line in run("dpkg", "-L", *taken).stdout.splitlines()
             if line.startswith(("/lib", "/usr/lib")) and ".so" in line and "/gconv/" not in line]
    run("cp", "-P", "--parents", *files, root)
    for name in "proc", "sys", "run", "var/lib/dpkg/updates", "var/lib/dpkg/info":
        (root / name).mkdir(parents=True)
    (root / "var/lib/dpkg/status").touch()


def test_both_forward_outside_the_checkout(made, lab):
    """r1 runs the package, in a root that has no compiler; r2 runs what `make install` gave."""
    root = lab.dir / "root"
    root_with_libraries(root, made / "srv6d.deb")
    dpkg = ["dpkg", f"--root={root}", f"--log={lab.dir}/dpkg.log", "--force-script-chrootless",
            "--force-depends"]
    pair = Pair(lab)
    r1, r2 = pair.r1, pair.r2
    r1.run(*dpkg, "--install", made / "srv6d.deb")
    (root / "etc/srv6d/srv6d.conf").write_text(edge_config(1))
    # The mounts are private to this command, as `ip netns exec` makes a mount namespace.
    enter = ["sh", "-ec", 'mount -t proc proc "$0/proc"; mount -t sysfs sysfs "$0/sys"; '
             'exec chroot "$0" "$@"', root]
    daemon = r1.spawn(*enter, "/usr/sbin/srv6d")
    installed = made / "staged" / PREFIX[1:]
    r2.start(edge_config(2), program=installed / "sbin/srv6d", cwd="/")
    pair.h1.wait_ping(ADDRESS_OF_H2)
    assert "End.DT46" in r1.run(*enter, "/usr/bin/srv6ctl", "show", "sids").stdout

    r2.stop()
    r2.run(installed / "bin/srv6ctl", "detach")
    assert not pair.h1.ping(ADDRESS_OF_H2)
    daemon.stop()
    r1.run(*dpkg, "--purge", "srv6d")
    assert not (root / "usr/sbin/srv6d").exists() and not (root / "etc/srv6d").exists()

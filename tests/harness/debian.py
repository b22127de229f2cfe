"""Debian packages of any suite, unpacked into a cache and never installed.

apt runs with a state folder of its own, so the machine's sources and package database stay as
they are. Signatures are checked against debian-archive-keyring. No maintainer script runs.
"""

import fcntl
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


class Unavailable(Exception):
    """A package could not be fetched."""


def cache_dir():
    """SRV6D_CACHE, or ~/.cache/srv6d."""
    base = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("SRV6D_CACHE") or Path(base) / "srv6d")


def _run(*command, **options):
    try:
        done = subprocess.run(command, capture_output=True, text=True, **options)
    except FileNotFoundError as error:
        raise Unavailable(f"{command[0]} is not installed") from error
    if done.returncode:
        raise Unavailable(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout


def mirror():
    """SRV6D_MIRROR, or the Debian mirror that this machine uses."""
    if os.environ.get("SRV6D_MIRROR"):
        return os.environ["SRV6D_MIRROR"]
    known = _run("apt-get", "indextargets", "--format", "$(REPO_URI)",
                 "Created-By: Packages", "Label: Debian").split()
    if not known:
        raise Unavailable("apt knows no Debian mirror; run apt-get update, or set SRV6D_MIRROR")
    return known[0]


class _Apt:
    def __init__(self, suite, state):
        self.archives = state / "cache/archives"
        for folder in ("lists/partial", "cache/archives/partial", "empty"):
            (state / folder).mkdir(parents=True)
        (state / "status").touch()
        (state / "sources.list").write_text(f"deb [signed-by={KEYRING}] {mirror()} {suite} main\n")
        (state / "apt.conf").write_text(f"""
            #clear APT::Update::Post-Invoke;
            #clear APT::Update::Post-Invoke-Success;
            Dir::Etc::SourceList "{state}/sources.list";
            Dir::Etc::SourceParts "{state}/empty";
            Dir::State::Lists "{state}/lists";
            Dir::State::status "{state}/status";
            Dir::State::extended_states "{state}/extended_states";
            Dir::Cache "{state}/cache";
            Acquire::Languages "none";
            Acquire::Retries "3";
        """.replace("    ", ""))
        self.options = ("-c", str(state / "apt.conf"))
        self.get("update", "--error-on=any")

    def get(self, *arguments):
        _run("apt-get", *self.options, "-qq", *arguments, cwd=self.archives)

    def concrete(self, package):
        """The package itself, or the versioned kernel that a linux-image metapackage names."""
        depends = _run("apt-cache", *self.options, "depends", package)
        kernel = re.search(r"Depends: (linux-image-\d\S+)", depends)
        return kernel[1] if kernel else package


def _unpack(suite, packages, dependencies, root, state):
    apt = _Apt(suite, state)
    if dependencies:
        apt.get("install", "-y", "--download-only", "--no-install-recommends", *packages)
    else:
        apt.get("download", *map(apt.concrete, packages))
    for name in ("bin", "sbin", "lib", "lib64"):
        (root / "usr" / name).mkdir(parents=True)
        (root / name).symlink_to(f"usr/{name}")
    for deb in sorted(apt.archives.glob("*.deb")):
        _run("bash", "-o", "pipefail", "-c",
             'dpkg-deb --fsys-tarfile "$0" | tar -x --keep-directory-symlink -C "$1"', deb, root)


def unpacked(name, suite, packages, dependencies=True, prepare=None):
    """The cache folder NAME, holding the packages' files.

    On first use they are fetched and prepare(folder) is called. The folder appears only once it
    is complete.
    """
    target = cache_dir() / name
    if target.exists():
        return target
    cache_dir().mkdir(parents=True, exist_ok=True)
    with open(cache_dir() / f".{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if target.exists():
            return target
        scratch = Path(tempfile.mkdtemp(prefix=f".{name}.", dir=cache_dir()))
        try:
            _unpack(suite, packages, dependencies, scratch / "root", scratch / "apt")
            if prepare:
                prepare(scratch / "root")
            (scratch / "root").rename(target)
        finally:
            shutil.rmtree(scratch)
    return target

#!/usr/bin/python3
"""Debian's kernels in qemu, for what needs kernel SRv6, VRFs, VLANs or an older verifier.

The guest sees this machine's whole file system, with its own changes kept in memory, so the
checkout, the build and every tool are where they are outside. It has no network.
From the top of the checkout:

    tests/harness/guest.py 6.1 'uname -r; bpftool prog list'

The CPU is emulated unless SRV6D_ACCEL=kvm: some virtual machines have a /dev/kvm on which a guest
never boots.
"""

import argparse
import ctypes
import os
import platform
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

if __package__:
    from . import debian
else:
    import debian

SUITES = {"6.1": "bookworm", "6.12": "trixie"}
TOOLS = {"qemu-system-x86_64": "qemu-system-x86", "busybox": "busybox-static", "cpio": "cpio",
         "depmod": "kmod"}
BOOT_MODULES = ("virtio_pci", "virtio_rng", "9pnet_virtio", "9p", "overlay")
KEPT_MODULES = ("arch", "crypto", "lib", "net", "fs/9p", "fs/netfs", "fs/fscache", "fs/overlayfs",
                "drivers/virtio", "drivers/char/hw_random")
PASSED_ENVIRONMENT = ("CI", "HOME", "LANG", "PATH", "XDG_CACHE_HOME")
SHARED = Path("/run/guest")  # Guest.shared, as the guest sees it
PR_SET_PDEATHSIG = 1

INIT = f"""#!/busybox sh
/busybox --install -s /bin
for module in /modules/*; do insmod $module; done
options=trans=virtio,version=9p2000.L,msize=512000
mount -t 9p -o $options,ro,cache=loose host /host
mount -t tmpfs tmpfs /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work overlay /root
mount -t proc proc /root/proc
mount -t sysfs sysfs /root/sys
mount -t bpf bpf /root/sys/fs/bpf
mount -t devtmpfs devtmpfs /root/dev
mount -t tmpfs -o mode=755 tmpfs /root/run
ln -s /proc/self/fd /root/dev/fd
ln -s fd/0 /root/dev/stdin; ln -s fd/1 /root/dev/stdout; ln -s fd/2 /root/dev/stderr
mkdir -p /root{SHARED} /root/usr/lib/modules /root/dev/shm
mount -t 9p -o $options shared /root{SHARED}
mount --bind "/host$(cat /modules-path)" /root/usr/lib/modules
ip link set lo up
exec switch_root /root /bin/sh {SHARED}/init
"""

JOB = f"""
sh {SHARED}/command </dev/null >>{SHARED}/output 2>&1
echo $? >{SHARED}/status
busybox poweroff -f
"""

# For Guest(systemd=True): a target with nothing in it but the journal and the job.
SYSTEMD_INIT = f"""
mkdir -p /run/systemd/system
cat >/run/systemd/system/guest-job.service <<EOF
[Unit]
DefaultDependencies=no
Wants=systemd-journald.service
After=systemd-journald.service
[Service]
ExecStart=/bin/sh {SHARED}/job
EOF
rm -rf /.dockerenv /etc/systemd/system/*.wants /usr/lib/systemd/system/sysinit.target.wants \\
    /usr/lib/systemd/system/sockets.target.wants /usr/lib/systemd/system-generators
: >/etc/fstab
exec /lib/systemd/systemd --unit=guest-job.service
"""


class GuestError(Exception):
    """The guest did not finish its command."""


def _prune(root):
    """Reduces an unpacked kernel package to the image and the modules that a test may want."""
    (modules,) = (root / "usr/lib/modules").iterdir()
    for module in list(modules.glob("kernel/**/*.ko*")):
        folder = module.parent.relative_to(modules / "kernel")
        if str(folder) != "drivers/net" and not any(map(folder.is_relative_to, KEPT_MODULES)):
            module.unlink()
    subprocess.run(["depmod", "-b", root, modules.name], check=True, capture_output=True)
    shutil.copy(root / f"boot/vmlinuz-{modules.name}", root / "vmlinuz")
    shutil.rmtree(root / "boot")


def kernel_dir(version):
    """The cached kernel, fetched on first use. Raises debian.Unavailable if it cannot run here."""
    if platform.machine() != "x86_64":
        raise debian.Unavailable("the guest runs this machine's programs, and needs x86-64")
    for tool, package in TOOLS.items():
        if not shutil.which(tool):
            raise debian.Unavailable(f"{tool} is missing; install {package}")
    return debian.unpacked(f"linux-{version}", SUITES[version], ["linux-image-amd64"],
                           dependencies=False, prepare=_prune)


def _write_initrd(kernel, target):
    (modules,) = (kernel / "usr/lib/modules").iterdir()
    plan = subprocess.check_output(["modprobe", "-d", kernel, "-S", modules.name, "-a",
                                    "--show-depends", *BOOT_MODULES], text=True)
    needed = dict.fromkeys(line.split()[1] for line in plan.splitlines()
                           if line.startswith("insmod"))
    with tempfile.TemporaryDirectory() as name:
        tree = Path(name)
        for folder in ("bin", "modules", "host", "changes", "root"):
            (tree / folder).mkdir()
        for order, module in enumerate(needed):
            image = subprocess.check_output(["xz", "-dcf", module])
            (tree / f"modules/{order:02}.ko").write_bytes(image)
        shutil.copy(shutil.which("busybox"), tree / "busybox")
        (tree / "modules-path").write_text(str(modules.parent.resolve()))
        (tree / "init").write_text(INIT)
        (tree / "init").chmod(0o755)
        subprocess.run(["sh", "-c", 'find . | cpio -o -H newc --quiet >"$0"', target],
                       cwd=tree, check=True)


def _die_with_parent():
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


class Guest:
    """One boot, which runs one shell command in the current folder and powers off.

    `shared` is a folder that both sides can write; inside it is SHARED, and it starts with
    `files`. With `systemd`, that is PID 1.
    """

    def __init__(self, version, command, timeout=600, systemd=False, files=None):
        kernel = kernel_dir(version)
        self.version = version
        self._deadline = time.monotonic() + timeout
        self._folder = tempfile.TemporaryDirectory(prefix="srv6d-guest-")
        self.shared = Path(self._folder.name)
        self._write_scripts(command, systemd)
        for name, text in (files or {}).items():
            (self.shared / name).write_text(text)
        _write_initrd(kernel, self.shared / "initrd")
        with open(self.shared / "console", "w") as console:
            self._qemu = subprocess.Popen(self._qemu_command(kernel), stdin=subprocess.DEVNULL,
                                          stdout=console, stderr=console,
                                          preexec_fn=_die_with_parent)

    def _write_scripts(self, command, systemd):
        environment = {name: value for name, value in os.environ.items()
                       if name in PASSED_ENVIRONMENT or name.startswith("SRV6D_")}
        environment["SRV6D_GUEST"] = self.version
        exports = "".join(f"export {name}={shlex.quote(value)}\n"
                          for name, value in environment.items())
        (self.shared / "command").write_text(f"{exports}cd {shlex.quote(os.getcwd())}\n{command}\n")
        (self.shared / "job").write_text(JOB)
        (self.shared / "init").write_text(SYSTEMD_INIT if systemd else JOB)
        (self.shared / "output").touch()

    def _qemu_command(self, kernel):
        accelerator = os.environ.get("SRV6D_ACCEL", "tcg")
        return [
            "qemu-system-x86_64", "-accel", accelerator, "-m", "2048", "-nodefaults", "-no-reboot",
            "-display", "none", "-serial", "stdio", "-device", "virtio-rng-pci",
            "-kernel", kernel / "vmlinuz", "-initrd", self.shared / "initrd",
            "-append", "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests "
                       "init_on_alloc=0 apparmor=0 audit=0 no_timer_check norandmaps",
            "-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,"
                       "multidevs=remap",
            "-virtfs", f"local,path={self.shared},mount_tag=shared,security_model=none"]

    def _failure(self, what):
        tails = ((self.shared / name).read_text(errors="replace")[-4000:]
                 for name in ("output", "console"))
        return GuestError(f"the Linux {self.version} guest {what}\n" + "\n".join(tails))

    def follow(self, name="output"):
        """Yields the lines of a shared file as the guest writes them, until it powers off."""
        with open(self.shared / name, "a+b") as file:
            file.seek(0)
            pending = b""
            running = True
            while running:
                running = self._qemu.poll() is None
                *lines, pending = (pending + file.read()).split(b"\n")
                for line in lines:
                    yield line.decode(errors="replace")
                if running and time.monotonic() > self._deadline:
                    raise self._failure("ran out of time")
                time.sleep(0.05)
            if pending:
                yield pending.decode(errors="replace")

    def wait(self):
        """The command's exit status and output."""
        output = "".join(f"{line}\n" for line in self.follow())
        if not (self.shared / "status").exists():
            raise self._failure("stopped before its command ended")
        return int((self.shared / "status").read_text()), output

    def close(self):
        self._qemu.kill()
        self._qemu.wait()
        self._folder.cleanup()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()


def main():
    parser = argparse.ArgumentParser(description="Run a shell command under a Debian kernel.")
    parser.add_argument("version", choices=SUITES)
    parser.add_argument("command")
    parser.add_argument("--timeout", type=float, default=600, metavar="SECONDS")
    parser.add_argument("--systemd", action="store_true", help="boot with systemd as PID 1")
    try:
        with Guest(**vars(parser.parse_args())) as guest:
            for line in guest.follow():
                print(line, flush=True)
            return guest.wait()[0]
    except (debian.Unavailable, GuestError) as error:
        return str(error)


if __name__ == "__main__":
    sys.exit(main())

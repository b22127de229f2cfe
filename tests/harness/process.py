"""Commands in the foreground and in the background."""

import shlex
import signal
import subprocess

from .waiting import DEADLINE, wait_for

# Put before a command, to run it as an ordinary user.
NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]


class CommandError(AssertionError):
    """A command that had to succeed did not."""

    def __init__(self, result):
        super().__init__(f"{shlex.join(result.args)} exited with {result.returncode}:\n"
                         f"{result.stdout}{result.stderr}")
        self.result = result


def words(command):
    """Turns a command into a list of words. A string is split as a shell would split it."""
    if len(command) == 1 and isinstance(command[0], str):
        return shlex.split(command[0])
    if len(command) == 1 and isinstance(command[0], (list, tuple)):
        command = command[0]
    return [str(word) for word in command]


def run(*command, check=True, timeout=2 * DEADLINE, **options):
    """Runs a command to its end and returns the CompletedProcess, with its output as text."""
    __tracebackhide__ = True
    if options.get("input") is None:
        options.setdefault("stdin", subprocess.DEVNULL)
    result = subprocess.run(words(command), capture_output=True, text=True,
                            errors="backslashreplace", timeout=timeout, **options)
    if check and result.returncode != 0:
        raise CommandError(result)
    return result


class Process(subprocess.Popen):
    """A background command whose standard output and error are added to one file."""

    def __init__(self, command, log_path, **options):
        self.log_path = log_path
        options.setdefault("stdin", subprocess.DEVNULL)
        with open(log_path, "ab") as log:
            self._log_start = log.tell()
            options.setdefault("stdout", log)
            options.setdefault("stderr", log)
            super().__init__(command, **options)

    def output(self):
        """What this process has printed so far."""
        return self.log_path.read_bytes()[self._log_start:].decode(errors="backslashreplace")

    def wait_output(self, text, timeout=DEADLINE):
        wait_for(lambda: text in self.output(), f"{text!r} in {self.log_path.name}", timeout)

    def stop(self, signum=signal.SIGTERM):
        """Ends the process and returns its exit status."""
        self.send_signal(signum)
        try:
            return self.wait(DEADLINE)
        except subprocess.TimeoutExpired:
            self.kill()
            self.wait()
            raise AssertionError(f"{shlex.join(self.args)} ignored signal {signum}") from None

"""What benchmarks share: interleaved rounds, tables, and targets."""

import os
import platform
import re
import statistics
from pathlib import Path

from .process import run

MB = 1e6


def rounds(default):
    """How many rounds to measure. BENCH_ROUNDS=1 shows quickly that a benchmark runs."""
    return int(os.environ.get("BENCH_ROUNDS", default))


def medians(measurements, count=9):
    """Calls each function of {name: function} in turn, round after round; returns {name: median}.

    Taking turns exposes all of them to the same changes in the machine's load.
    """
    samples = {name: [] for name in measurements}
    for _ in range(rounds(count)):
        for name, measure in measurements.items():
            samples[name].append(measure())
    return {name: statistics.median(values) for name, values in samples.items()}


def machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (f"{model[1] if model else platform.machine()}, {os.cpu_count()} CPUs, "
            f"Linux {platform.release()}")


def print_table(title, header, rows):
    """Prints a Markdown table, so that it can be pasted into the docs."""
    cells = [[f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row]
             for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title} ({machine()})\n")
    for row in cells:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths)) + " |")
    print(flush=True)


def target(claim, met):
    """Prints whether a target is met, and returns that: a benchmark exits 1 on a miss."""
    print(f"{'met' if met else 'MISSED'}: {claim}", flush=True)
    return met


def memory(*pids):
    """MB of daemons and their children, with all pages of libraries; and of maps and programs."""
    kilobytes, held = 0, {}
    for pid in pids:
        for process in pid, *run("ps", "-o", "pid=", "--ppid", pid, check=False).stdout.split():
            rollup = Path(f"/proc/{process}/smaps_rollup").read_text()
            kilobytes += int(re.search(r"Pss_Anon:\s*(\d+)", rollup)[1])
        for mapping in re.split(r"\n(?=[0-9a-f]+-)", Path(f"/proc/{pid}/smaps").read_text()):
            if re.match(r"(\S+ +){5}/", mapping):
                sizes = dict(re.findall(r"(Rss|Anonymous):\s*(\d+)", mapping))
                kilobytes += int(sizes["Rss"]) - int(sizes["Anonymous"])
        for info in Path(f"/proc/{pid}/fdinfo").iterdir():
            fields = dict(re.findall(r"(\w+):\s*(\S+)", info.read_text()))
            if "memlock" in fields:
                held[fields.get("map_id"), fields.get("prog_id")] = int(fields["memlock"])
    return kilobytes * 1024 / MB, sum(held.values()) / MB

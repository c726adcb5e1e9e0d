"""Times whole-firmware calls from Python, beside the command that does the same.

usage: python3 benches/python.py OATTOOL FIRMWARE...

Needs the package, built with optimisation. Output lies in $TMPFS (default /dev/shm). Each time is the
median of $RUNS runs (default 7), which take turns.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import oattool

CALLEE = "android.text.TextUtils.isEmpty"
RUNS = int(os.environ.get("RUNS", "7"))

# For each job: the command's arguments, with OUT for a new folder, and the same call in Python.
JOBS: list[tuple[list[str], Callable[[oattool.Firmware, str], object]]] = [
    (["verify"], lambda firmware, _: firmware.verify()),
    (["find", "--callers", CALLEE], lambda firmware, _: firmware.find(callers=CALLEE)),
    (["extract-dex", "--all", "-o", "OUT"], lambda firmware, out: firmware.extract_dex(out, all=True)),
]


def milliseconds(work: Callable[[str], object]) -> float:
    """The time of `work`, which is given an empty folder."""
    with tempfile.TemporaryDirectory(dir=os.environ.get("TMPFS", "/dev/shm")) as out:
        start = time.perf_counter()
        work(out)
        return (time.perf_counter() - start) * 1000


def compare(tool: str, path: str, arguments: list[str], call: Callable[[oattool.Firmware, str], object]) -> None:
    """Prints the times of one job."""

    def as_command(out: str) -> None:
        line = [tool, *(out if word == "OUT" else word for word in arguments), path, "--json"]
        subprocess.run(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=False)

    def in_python(out: str) -> None:
        call(oattool.Firmware(path), out)

    rounds = [(milliseconds(as_command), milliseconds(in_python)) for _ in range(RUNS)]
    command, python = (statistics.median(times) for times in zip(*rounds, strict=True))
    print(f"  {arguments[0]:<12} command {command:7.1f} ms, Python {python:7.1f} ms, ratio {python / command:.2f}")


if __name__ == "__main__":
    for firmware_path in sys.argv[2:]:
        print(Path(firmware_path).name)
        for job in JOBS:
            compare(sys.argv[1], firmware_path, *job)

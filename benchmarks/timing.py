"""Timing, and the row that each benchmark reports."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

Outcome = TypeVar("Outcome")
#: Where published data sets are looked for. Those that are absent are simulated.
DATA = Path(os.environ.get("LIFETEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


class Result(NamedTuple):
    """One row of a table. Times are in seconds, and a peer's of zero means that there is none."""

    work: str
    ours: float
    peer: float
    target: str
    met: bool
    accuracy: str

    def __str__(self) -> str:
        peer = ["", ""]
        if self.peer:
            gain = self.peer / self.ours
            peer = [
                f"{self.peer:.3g} s",
                f"{gain:.3g}x faster" if gain >= 1.2 else f"{1 / gain:.3g}x the time",
            ]
        cells = [
            self.work.replace("|", "\\|"),
            f"{self.ours:.3g} s",
            *peer,
            f"{self.target}: {'met' if self.met else 'MISSED'}",
            self.accuracy,
        ]
        return f"| {' | '.join(cells)} |"


HEADER = "| work | ours | peer | ratio | target | accuracy |\n|---|---|---|---|---|---|"


def timed(work: Callable[[int], Outcome], repeats: int, first: int = 0) -> tuple[float, Outcome]:
    """The median time of ``work(first)``, ``work(first + 1)`` and so on, and the last result."""
    times = []
    for repeat in range(first, first + repeats):
        start = time.perf_counter()
        result = work(repeat)
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def in_turns(works: Sequence[tuple[Callable[[int], Any], int]], rounds: int) -> list[tuple[float, Any]]:
    """`timed` for several works, each so many times a round, so that a slow spell falls on them all."""
    found = []
    for turn in range(rounds):
        found.append([timed(work, repeats, turn * repeats) for work, repeats in works])
    return [(statistics.median(time for time, _ in own), own[-1][1]) for own in zip(*found, strict=True)]


def in_new_process(code: str, **options: Any) -> str:
    return subprocess.run(
        [sys.executable, "-W", "ignore", "-c", code], check=True, capture_output=True, text=True, **options
    ).stdout


#: Ends a program by printing its peak memory in GB. Linux counts it for this program alone.
PEAK_MEMORY = (
    "\nprint(int(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1]) / 1e6)"
)

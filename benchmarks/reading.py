"""Reading a million rows, against pandas.read_csv."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Result, in_turns

import lifetest as lt

ROWS = 1_000_000


def large_files() -> Iterator[Result]:
    rng = np.random.default_rng(1)
    time, failed = 1000 * rng.weibull(2, ROWS) + 1, rng.random(ROWS) < 0.7
    tables = {
        "whole hours and 0/1": {"time": time.astype(int), "status": failed.astype(int)},
        "decimal times and 0/1": {"time": time.round(3), "status": failed.astype(int)},
        "the same with spaces between": {"time": time.round(3), "status": failed.astype(int)},
        "bounds and counts": {
            "lower": time.round(1),
            "upper": np.where(failed, time + 50, np.inf).round(1),
            "count": rng.integers(1, 9, ROWS),
        },
        "serial numbers, F/S, a stress and a cause": {
            "serial": np.char.add("SN", np.arange(ROWS).astype(str)),
            "hours": time.round(2),
            "state": np.where(failed, "F", "S"),
            "temp_c": rng.choice([85, 105, 125], ROWS),
            "failure mode": np.where(failed, rng.choice(["seal", "motor"], ROWS), ""),
        },
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "test.csv"
        for name, table in tables.items():
            delimiter = " " if "spaces" in name else ","
            pd.DataFrame(table).to_csv(path, index=False, sep=delimiter)
            works = [(lambda _: lt.read(path), 1), (lambda _, sep=delimiter: pd.read_csv(path, sep=sep), 1)]
            (ours, data), (peer, frame) = in_turns(works, 5)
            same = np.allclose(data.lower, frame.filter(["time", "lower", "hours"]).squeeze(), 1e-14, 0)
            same = same and np.array_equal(data.failed, failed)
            accuracy = "the same rows" if same else "OTHER ROWS"
            yield Result(
                f"a million rows: {name}", ours, peer, "at most 5x", same and ours <= 5 * peer, accuracy
            )

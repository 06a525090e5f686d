"""Time `read_table` on clean CSV files, as a multiple of `pandas.read_csv` in the same run.

Run it as ``python benchmarks/reading.py [ROWS]``.
"""

import csv
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import survmix


def files(rows):
    """Return the text of each kind of file."""
    rng = np.random.default_rng(0)
    numbers = {f"x{j}": rng.normal(size=rows) for j in range(4)}
    data = pd.DataFrame({"time": rng.weibull(1.5, rows), "event": rng.integers(2, size=rows)})
    data = data.assign(**numbers, site=rng.choice(list("abcde"), rows))
    short = data.round(3)
    registry = short.assign(
        x0=short["x0"].mask(rng.random(rows) < 0.1),
        seen=np.datetime64("2015-01-01") + rng.integers(3000, size=rows),
    ).set_axis([f"P{i:07}" for i in range(rows)])
    return {
        "17 digits": data.to_csv(index=False),
        "3 decimals": short.to_csv(index=False),
        "quoted, CRLF": data.to_csv(
            index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\r\n"
        ),
        "labels, dates, gaps": registry.to_csv(index_label="patient"),
    }


def measure(rows, repeats=3):
    """Yield each kind of file, with the best seconds of `read_table` and of pandas."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, text in files(rows).items():
            path.write_bytes(text.encode())
            timers = (
                timeit.Timer(partial(read, path), timer=time.process_time)
                for read in (survmix.read_table, pd.read_csv)
            )
            yield name, *(min(timer.repeat(repeats, number=1)) for timer in timers)


if __name__ == "__main__":
    for name, ours, peer in measure(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000):
        print(f"{name:20} {ours:6.3f} s, pandas {peer:6.3f} s: {ours / peer:4.1f} times")

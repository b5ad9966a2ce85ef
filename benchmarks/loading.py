"""Time `indexmill load` on a synthetic CSV of prices: python benchmarks/loading.py [ROWS]"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

BONDS = 5_000


def write_prices(path: Path, rows: int) -> None:
    """Bond by bond, so that the load has to sort every row."""
    random = np.random.default_rng(1)
    days = np.datetime64("1960-01-01") + np.arange(rows // BONDS)
    with path.open("wb") as file:
        for bond in range(BONDS):
            bid = random.normal(100, 5, len(days)).round(4)
            ids = pa.repeat(f"SYNTHETIC{bond:05}", len(days))
            table = pa.table({"date": days, "bond_id": ids, "bid": bid, "ask": (bid + 0.25).round(4)})
            csv.write_csv(table, file, csv.WriteOptions(include_header=bond == 0, quoting_style="none"))


def main(rows: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        write_prices(path, rows)
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "indexmill", "load", path, "--home", f"{folder}/home"], check=True
        )
        wall = time.perf_counter() - start
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu, peak = used.ru_utime + used.ru_stime, used.ru_maxrss / 2**20
    print(f"{rows:,} rows: {wall:.1f} s, {cpu:.1f} s of CPU, {peak:.2f} GiB at the peak")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)

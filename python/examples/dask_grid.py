"""Measures a patch over a grid of params, on a Dask cluster. The patch brings its files along."""

import itertools
import sys

import pandas as pd
from dask.distributed import Client

import velour


def measure(patch, params):
    figures = velour.analyze(patch.with_params(params), 48000)
    return [params | row for row in figures.rows()]


if __name__ == "__main__":
    patch = velour.load(sys.argv[1]) if sys.argv[1:] else velour.example("chamber", {"mix": 1})
    grid = [{"decay": d, "size": s} for d, s in itertools.product([0.5, 1, 2], [0.7, 1.4])]

    # For other machines, give `Client` the address of their scheduler.
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        results = client.gather([client.submit(measure, patch, params) for params in grid])

    table = pd.DataFrame(itertools.chain(*results))
    table.to_csv("grid.csv", index=False)
    print(table.query("centre_hz == 1000 and channel == 0")[["decay", "size", "t30_s", "ringing"]])

"""`pqframe fit` and `predict` on a folder and two worker processes, against one file."""

import itertools
import json
import os
import signal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import pqframe
from pqframe.cli import main
from pqframe.dask import connect, count_traffic
from pqframe.dask.exchange import Workers

ROLES = "--target bought --fold-column fold"


def kill_a_worker(monkeypatch, client, round_trip):
    """The one with the most shards. Returns a list, which will hold its process's id."""
    ask, trips, killed = Workers.ask_together, itertools.count(), []

    def ask_after_killing(workers, questions):
        if next(trips) == round_trip:
            held = client.has_what()
            busiest = max(held, key=lambda w: sum("pqframe_shard" in str(k) for k in held[w]))
            killed.append(client.run(os.getpid)[busiest])
            os.kill(killed[0], signal.SIGKILL)
        return ask(workers, questions)

    monkeypatch.setattr(Workers, "ask_together", ask_after_killing)
    return killed


def test_a_sorted_folder_and_a_worker_killed_halfway(table, write_parts, monkeypatch, capsys):
    def run(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(os.path.dirname(write_parts(table)))
    table.to_parquet("all.parquet")
    local = run(f"fit all.parquet {ROLES} -o local.json")
    with count_traffic() as traffic:
        pqframe.fit(dd.read_parquet("rows"), target="bought", fold_column="fold")

    with connect(workers=2) as client:
        killed = kill_a_worker(monkeypatch, client, traffic.round_trips // 2)
        cluster = f"--scheduler {client.scheduler.address}"
        ours = run(f"fit rows {ROLES} -o model.json {cluster}")
        assert killed
        measured = run(f"predict model.json rows -o predictions {cluster}")
    assert ours["quality"] == pytest.approx(local["quality"], abs=1e-3)

    expected = run("predict model.json all.parquet -o all.csv")
    assert measured["log_loss"] == pytest.approx(expected["log_loss"])
    parts = [pd.read_csv(f"predictions/{name}") for name in sorted(os.listdir("predictions"))]
    assert np.array_equal(pd.concat(parts), pd.read_csv("all.csv"))

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def table():
    """Sorted by a text column, so that a run of rows lacks levels, and one run lacks a class."""
    rng = np.random.default_rng(0)
    city = np.sort(rng.choice(["Lima", "Oslo", "Rome", "Zürich"], 240))
    age, spend = rng.integers(18, 80, 240).astype(float), rng.normal(50, 10, 240).round(2)
    score = (age - 50) / 15 + 2 * (city == "Rome") + rng.logistic(size=240)
    bought = np.where((score > 0.5) & (np.arange(240) >= 30), "yes", "no")
    columns = {"city": city, "age": age, "spend": spend, "bought": bought}
    return pd.DataFrame(columns | {"visits": rng.poisson(age / 30), "fold": np.arange(240) % 3})


@pytest.fixture
def write_parts(tmp_path):
    """Write a frame as a folder of uneven files, one of which is empty."""

    def write(frame, ending="parquet", name="rows"):
        (folder := tmp_path / name).mkdir()
        for number, (start, end) in enumerate([(0, 30), (30, 30), (30, 150), (150, None)]):
            getattr(frame[start:end], f"to_{ending}")(folder / f"{number}.{ending}", index=False)
        return str(folder)

    return write

"""A pytest plugin: `@pytest.mark.sampled(n)` runs n cases of a cross product, `--whole` all.

The axes are the test's `parametrize` marks and its parametrised fixtures. The sample has every
value of every axis, even if that takes more than n cases, and as many pairs of values as it can.
"""

import itertools
import random
from collections import defaultdict

import pytest


def pytest_addoption(parser):
    parser.addoption("--whole", action="store_true", help="run every case of sampled tests")
    parser.addoption("--sample-seed", type=int, default=0, help="choose other cases of them")


def pytest_configure(config):
    config.addinivalue_line("markers", "sampled(n): run n cases of a cross product")


# Last, so that the few cases that someone selects with -k all run.
@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("whole"):
        return
    products = defaultdict(list)
    for item in items:
        if item.get_closest_marker("sampled") and hasattr(item, "callspec"):
            products[item.parent, item.originalname].append(item)
    left_out = set()
    for cases in products.values():
        (size,) = cases[0].get_closest_marker("sampled").args
        # By file, so that tests on the same axes take the same cases, and can share their oracles.
        seed = f"{cases[0].path.name} {config.getoption('sample_seed')}"
        chosen = sample([coordinates(case) for case in cases], size, seed)
        left_out.update(case for index, case in enumerate(cases) if index not in chosen)
    config.hook.pytest_deselected(items=[item for item in items if item in left_out])
    items[:] = [item for item in items if item not in left_out]


def sample(points, size, seed):
    """The indices of some points. Each next one adds the most new values, and then new pairs."""
    values = [set(enumerate(point)) for point in points]
    pairs = [set(itertools.combinations(enumerate(point), 2)) for point in points]
    unseen_values, unseen_pairs = set().union(*values), set().union(*pairs)
    waiting = random.Random(seed).sample(range(len(points)), len(points))
    chosen = set()
    while waiting and (unseen_values or len(chosen) < size):
        best = max(
            waiting, key=lambda i: (len(values[i] & unseen_values), len(pairs[i] & unseen_pairs))
        )
        waiting.remove(best)
        chosen.add(best)
        unseen_values.difference_update(values[best])
        unseen_pairs.difference_update(pairs[best])
    return chosen


def coordinates(case):
    """A mark with several names is one axis. Values may be arrays, so go by their identity."""
    remaining = dict(case.callspec.params)
    point = []
    for mark in case.iter_markers("parametrize"):
        names = mark.args[0] if mark.args else mark.kwargs["argnames"]
        names = names.replace(",", " ").split() if isinstance(names, str) else names
        point.append(tuple(id(remaining.pop(name)) for name in names))
    return (*point, *map(id, remaining.values()))

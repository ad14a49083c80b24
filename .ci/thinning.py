"""A pytest plugin for .ci/matrix: `--every N` runs every Nth test of each file, from its first."""

import itertools

import pytest


def pytest_addoption(parser):
    parser.addoption("--every", type=int, default=1, metavar="N", help="run every Nth test")


# A wrapper, so that it thins what sampling and -k have left.
@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    yield
    step = config.getoption("every")
    files = itertools.groupby(items, lambda item: item.path)
    kept = [item for _, tests in files for item in list(tests)[::step]]
    config.hook.pytest_deselected(items=list(set(items) - set(kept)))
    items[:] = kept

"""Reading a table as an analyst would prepare it, where `read` does only what it is told."""

from typing import Any, NamedTuple

import attrs

from pqframe.io.coding.blocks import Block
from pqframe.io.coding.policy import Decision, Policy
from pqframe.io.dataset import Dataset
from pqframe.io.options import Options
from pqframe.io.reader import load


class Prepared(NamedTuple):
    data: Dataset
    decisions: tuple[Decision, ...]


def prepare(source: Any, options: Options, policy: Policy) -> Prepared:
    """`source` is anything that `read` takes. LIBSVM and whole arrays have no columns to judge."""
    loaded = load(source, attrs.evolve(options, missing=options.missing or "mean"))
    if isinstance(loaded, Dataset):
        return Prepared(loaded, ())
    return Prepared(*Block(loaded, options, policy).learn_and_code())

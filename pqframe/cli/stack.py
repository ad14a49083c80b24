"""Several LIBSVM files as one dataset in this process."""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy import sparse

from pqframe.io.coding import libsvm
from pqframe.io.dataset import Dataset
from pqframe.io.options import Options


def read_stacked(
    files: Sequence[str],
    *,
    missing: str | None = None,
    index_base: int | None = None,
    max_features: int | None = None,
    encoding: str | None = None,
) -> Dataset:
    """The rows in the order of the files, which agree on width and index base as shards do."""
    policy = Options(missing=missing, index_base=index_base, max_features=max_features).policy
    shards = [libsvm.parse_shard(file, encoding=encoding) for file in files]
    extents = [shard.extent for shard in shards]
    schema = libsvm.common_schema(extents, index_base=index_base, max_features=max_features)
    schema = attrs.evolve(schema, missing=policy)
    parts, notes = [], []
    for extent in extents:
        shard = shards.pop(0)  # so that its indices are freed as soon as they are copied
        if extent.rows:
            parts.append(shard.dataset(schema, missing=policy))
            notes += [f"{extent.file}: {note}" for note in parts[-1].notes]
    return Dataset(
        X=sparse.vstack([part.X for part in parts], format="csr"),
        y=np.concatenate([part.y for part in parts if part.y is not None]),
        kept=np.concatenate([part.kept for part in parts]),
        schema=schema,
        notes=tuple(notes),
    )

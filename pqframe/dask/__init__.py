"""Data past one machine. `pqframe.solve` takes Dask arrays by itself; these are the extras."""

from pqframe.errors import import_extra

import_extra("distributed", "dask", "Solving on Dask")

from pqframe.dask.cluster import connect  # noqa: E402
from pqframe.dask.exchange import count_traffic  # noqa: E402
from pqframe.dask.libsvm import read_libsvm  # noqa: E402
from pqframe.dask.tables import read_table  # noqa: E402

__all__ = ["connect", "count_traffic", "read_libsvm", "read_table"]

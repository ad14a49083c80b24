import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_folder():
    """The folder of real data sets. Tests that ask for it skip when PQFRAME_DATA is unset."""
    folder = os.environ.get("PQFRAME_DATA")
    if not folder:
        pytest.skip("PQFRAME_DATA is not set")
    return Path(folder)

import pytest

from pqframe.io import read


@pytest.fixture
def read_text(tmp_path):
    """Write text or bytes to a file whose name gives no hint of the format, and read it."""

    def write_and_read(content, name="data", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return write_and_read

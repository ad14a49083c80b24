"""NumPy's .npy and .npz files. Nothing is unpickled, and no header is trusted with memory."""

import io
import math
import sys
import tokenize
import zipfile
from typing import Any

import numpy as np

from pqframe.errors import InputError
from pqframe.io.formats.rows import Rows
from pqframe.io.formats.source import BLOCK_BYTES
from pqframe.io.formats.table import Cells, CodedCells, MomentCells, NumberCells, ObjectCells, Table
from pqframe.io.text import quoted


def load_array(file: str, stream: Any) -> np.ndarray:
    """Like numpy.load, but memory grows only as data arrives, a block at a time."""
    layout = np.lib.format
    try:
        version = layout.read_magic(stream)
        read = layout.read_array_header_1_0 if version == (1, 0) else layout.read_array_header_2_0
        shape, fortran, dtype = read(_escaped_header(stream) if version == (3, 0) else stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"{file}: not a readable NumPy array ({error!s:.100})") from None
    if dtype.hasobject:
        raise InputError(
            f"{file}: the array holds pickled Python objects, which are never loaded. "
            "Save it with a numeric or text dtype"
        )
    if min(shape, default=1) <= 0 or dtype.itemsize == 0:
        if shape != (0,) or dtype.itemsize == 0:
            raise InputError(f"{file}: the array is empty: its shape is {shape}")
        return np.zeros(0, dtype)
    size, data = math.prod(shape) * dtype.itemsize, bytearray()
    while len(data) < size:
        if not (block := stream.read(min(BLOCK_BYTES, size - len(data)))):
            raise InputError(f"{file}: the file is cut short: {len(data):,} of {size:,} data bytes")
        data += block
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")


def _escaped_header(stream: Any) -> io.BytesIO:
    """Version 3 is version 2 with a header in UTF-8, and NumPy has no public reader for it."""
    size = int.from_bytes(stream.read(4), "little")
    header = b""
    while len(header) < min(size, BLOCK_BYTES) and (
        more := stream.read(min(size - len(header), BLOCK_BYTES))
    ):
        header += more
    header = header.decode().encode("ascii", "backslashreplace")
    return io.BytesIO(len(header).to_bytes(4, "little") + header)


def array_table(file: str, array: np.ndarray, decimal: str) -> Table:
    """A matrix has numbered columns, and a record array has named ones."""
    array = array if np.ma.isMaskedArray(array) else np.asarray(array)
    names = array.dtype.names
    if array.ndim != (1 if names else 2):
        raise InputError(f"{file}: expected rows and columns, but the shape is {array.shape}")
    columns = [array[name] for name in names] if names else list(array.T)
    cells = [_cells(file, column) for column in columns]
    return Table(Rows(file, len(array)), names, cells, decimal=decimal)


def _cells(file: str, column: np.ndarray) -> Cells:
    if column.ndim != 1 or column.dtype.kind in "cV":
        raise InputError(f"{file}: cells must be real numbers or text, not {column.dtype}")
    if np.ma.isMaskedArray(column):
        present = ~np.ma.getmaskarray(column)
        values = _cells(file, np.ma.getdata(column)[present])
        return CodedCells(np.where(present, present.cumsum() - 1, -1), values)
    if column.dtype.kind == "M":
        return MomentCells(column)
    if column.dtype.kind in "biuf":
        return NumberCells(column)
    return ObjectCells(
        (checked_text(file, column) if column.dtype.kind == "U" else column).tolist()
    )


def checked_text(where: str, array: np.ndarray) -> np.ndarray:
    text = np.ascontiguousarray(array, array.dtype.newbyteorder("="))
    if text.view(np.uint32).max(initial=0) > sys.maxunicode:
        raise InputError(f"{where}: the file is damaged: its text is not Unicode")
    return text


def load_archive(file: str, content: Any) -> dict[str, np.ndarray]:
    try:
        with zipfile.ZipFile(content) as archive:
            names = archive.namelist()
            if not names or not all(name.endswith(".npy") for name in names):
                raise InputError(f"{file}: this zip archive is not .npz. Unpack it first")
            arrays = {}
            for name in names:
                with archive.open(name) as member:
                    arrays[name[:-4]] = load_array(f"{file}, {quoted(name[:-4])}", member)
            return arrays
    except InputError:
        raise
    except (zipfile.BadZipFile, RuntimeError, ValueError, OverflowError) as error:
        raise InputError(f"{file}: not a readable .npz file ({error})") from None


def archive_table(file: str, arrays: dict[str, np.ndarray], decimal: str) -> Table | None:
    """An archive is a table if it holds one array, or one array for each column."""
    first = next(iter(arrays.values()))
    if len(arrays) == 1:
        return array_table(file, first, decimal)
    if first.ndim != 1 or any(array.shape != first.shape for array in arrays.values()):
        return None
    cells = [_cells(file, column) for column in arrays.values()]
    return Table(Rows(file, len(first)), list(arrays), cells, decimal=decimal)

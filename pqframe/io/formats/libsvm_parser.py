"""Feeds LIBSVM text to the C parser a block at a time, and words its errors."""

import re
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from pqframe._native import ffi, lib
from pqframe.errors import InputError
from pqframe.io.schema import MAX_WIDTH
from pqframe.io.text import quoted

MAX_LINE_BYTES = 128 << 20
WEIGHT_ADVICE = (
    ". If rows start with label:weight, as XGBoost and LightGBM write them, remove the weights, "
    "or save the data as .npz with sample_weight"
)

# Each array's type in NumPy and in C, and the fewest bytes of text that add an item to it.
_ARRAYS = {
    "labels": (np.float64, "double *", 2),
    "lines": (np.int64, "int64_t *", 2),
    "ends": (np.int64, "int64_t *", 2),
    "indices": (np.int32, "int32_t *", 4),
    "values": (np.float64, "double *", 4),
}
_PER_ENTRY = ("indices", "values")


class Parser:
    """Collects rows in arrays that grow in place, so the data is never held twice."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.state = ffi.new("pq_libsvm *")
        self.arrays = {name: np.empty(0, dtype) for name, (dtype, _, _) in _ARRAYS.items()}

    def parse(self, blocks: Iterable[bytes]) -> None:
        unfinished = bytearray()
        for block in blocks:
            # A final \r may be half of \r\n, so it waits for the next block.
            cut = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
            unfinished += memoryview(block)[: cut or None]
            if len(unfinished) > MAX_LINE_BYTES:
                raise self._error(f"the line is longer than {MAX_LINE_BYTES >> 20} MiB, the limit")
            if cut:
                self._parse_lines(unfinished)
                unfinished[:] = block[cut:]
        self._parse_lines(unfinished + b"\n")
        for name, array in self.arrays.items():
            array.resize(self._used(name), refcheck=False)

    def _used(self, name: str) -> int:
        return self.state.entries if name in _PER_ENTRY else self.state.rows

    def _parse_lines(self, text: bytearray) -> None:
        state = self.state
        for name, (_, pointer, least_bytes) in _ARRAYS.items():
            array, room = self.arrays[name], self._used(name) + len(text) // least_bytes
            if room > array.size:
                array.resize(room + room // 16, refcheck=False)
            setattr(state, name, ffi.cast(pointer, array.ctypes.data))
        first_row, first_entry = state.rows, state.entries
        state.unsorted = 0
        with ffi.from_buffer(text) as buffer:
            status = lib.pq_libsvm_parse(state, buffer, len(text))
        if status != lib.PQ_LIBSVM_OK:
            word = text[state.error_at : state.error_at + 200].split()[0].decode(errors="replace")
            before = text[: state.error_at].rstrip(b" \t")
            is_first_pair = before[-1:] in (b"", b"\n", b"\r") and ":" in word
            advice = WEIGHT_ADVICE if is_first_pair else ""
            raise self._error(_cause(status, word, state.labelled) + advice)
        if state.unsorted:
            self._sort(first_row, first_entry)

    def _sort(self, first_row: int, first_entry: int) -> None:
        entries = slice(first_entry, self.state.entries)
        indices, values = self.arrays["indices"][entries], self.arrays["values"][entries]
        starts = np.append(0, self.arrays["ends"][first_row : self.state.rows] - first_entry)
        advice = "" if self.state.labelled else WEIGHT_ADVICE
        if advice and (row := _row_behind_a_label(indices, starts)) is not None:
            line = self.arrays["lines"][first_row + row]
            raise InputError(
                f"{self.file}, line {line}: only the first pair is out of order{advice}"
            )
        block = sparse.csr_matrix((values, indices, starts), shape=(len(starts) - 1, MAX_WIDTH))
        block.sort_indices()
        indices[:], values[:] = block.indices, block.data
        repeats = np.flatnonzero(indices[1:] == indices[:-1]) + 1
        repeats = repeats[~np.isin(repeats, starts)]
        if repeats.size:
            line = self.arrays["lines"][first_row + np.searchsorted(starts, repeats[0]) - 1]
            raise InputError(
                f"{self.file}, line {line}: index {indices[repeats[0]]} occurs twice{advice}"
            )

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.file}, line {self.state.line + 1}: {cause}")


def _row_behind_a_label(indices: np.ndarray, starts: np.ndarray) -> int | None:
    """The first row that starts "1:w 0:v", if all start with 0 or 1 and are otherwise sorted."""
    if not np.diff(starts).all() or (indices[starts[:-1]] > 1).any():
        return None
    falls = np.setdiff1d(np.flatnonzero(indices[1:] < indices[:-1]) + 1, starts)
    if not falls.size or not np.isin(falls - 1, starts).all():
        return None
    return int(np.searchsorted(starts, falls[0])) - 1


def _cause(status: int, word: str, labelled: bool) -> str:
    shown = quoted(word)
    if status == lib.PQ_LIBSVM_BAD_LABEL:
        if re.fullmatch(r"[-+\d.]+(,[-+\d.]+)+", word):
            shown += " has commas. A row takes one label, with a decimal point"
        else:
            shown += " is not a number"
        return f"the label {shown}. If this is a table and not LIBSVM text, use --format csv"
    if status == lib.PQ_LIBSVM_MIXED_LABELS:
        if labelled:
            return f"there is no label before {shown}, but earlier rows have one"
        return f"the row has the label {shown}, but earlier rows have none"
    return {
        lib.PQ_LIBSVM_BAD_PAIR: f"expected index:value with a whole index from 0, found {shown}",
        lib.PQ_LIBSVM_BAD_VALUE: f"the value in {shown} is not a number",
        lib.PQ_LIBSVM_INFINITE: f"the number in {shown} is infinite or too large",
        lib.PQ_LIBSVM_HUGE_INDEX: f"the index in {shown} is past the limit of {MAX_WIDTH - 1:,}",
    }[status]

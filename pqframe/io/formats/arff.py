"""Weka's ARFF, with dense or sparse rows. SciPy's reader lacks sparse rows and text columns."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from pqframe.errors import InputError
from pqframe.io.formats.layout import text_lines
from pqframe.io.formats.rows import Rows
from pqframe.io.formats.source import Source
from pqframe.io.formats.splitting import pieces
from pqframe.io.formats.table import CodedCells, ObjectCells, Table
from pqframe.io.options import Options
from pqframe.io.problems import Problems
from pqframe.io.text import counted, quoted

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S.*)", re.IGNORECASE)
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^%])*")
_VALUE = re.compile(rf"\s*((?:\d+\s+)?(?:{_QUOTED})|[^,]*?)\s*(?:,|$)")
_NUMERIC = ("numeric", "real", "integer")


class _Attribute(NamedTuple):
    name: str
    is_numeric: bool
    #: The declared values of a nominal attribute.
    levels: list[str] | None

    @property
    def zero(self) -> str:
        """What a sparse row leaves out."""
        return self.levels[0] if self.levels else "0"


def read_arff(source: Source, options: Options) -> Table:
    file, lines = source.name, _lines(source, options)
    attributes = _header(file, lines)
    seen: list[dict[str, int]] = [{} for _ in attributes]
    codes, numbers, problems = [], [], []
    for number, line in lines:
        try:
            values = _row(line, attributes)
        except ValueError as error:
            problems.append(f"{file}, line {number}: {error}")
            continue
        row = [known.setdefault(v, len(known)) for known, v in zip(seen, values, strict=True)]
        codes.append(np.array(row, dtype=np.int32))
        numbers.append(number)
    if not codes:
        Problems(problems).raise_any()
    by_column = np.array(codes, dtype=np.int32).reshape(-1, len(attributes)).T
    columns = [
        CodedCells(column, _cells(attribute, list(values)), attribute.levels is not None)
        for attribute, column, values in zip(attributes, by_column, seen, strict=True)
    ]
    return Table(
        Rows(file, len(numbers), np.array(numbers)),
        [attribute.name for attribute in attributes],
        columns,
        notes=source.notes,
        problems=problems,
    )


def _lines(source: Source, options: Options) -> Iterator[tuple[int, str]]:
    text = pieces(source.utf8_blocks(options.encoding, check=True), 0)
    for number, line in enumerate(chain.from_iterable(map(text_lines, text)), 1):
        if "%" in line and (before := _BEFORE_COMMENT.match(line)):
            line = before[0]
        if line := line.strip():
            yield number, line


def _header(file: str, lines: Iterator[tuple[int, str]]) -> list[_Attribute]:
    attributes: list[_Attribute] = []
    for number, line in lines:
        if line.lower().startswith("@data") and attributes:
            return attributes
        if match := _ATTRIBUTE.fullmatch(line):
            name, kind = _unquoted(match[1]), match[2].split()[0].lower()
            if kind.startswith("{"):
                attributes.append(_Attribute(name, False, _values(match[2].strip("{}"))))
            elif kind in (*_NUMERIC, "string", "date"):
                attributes.append(_Attribute(name, kind in _NUMERIC, None))
            else:
                raise InputError(
                    f"{file}, line {number}: attribute {quoted(name)} has the type {quoted(kind)}. "
                    "Only numeric, nominal, string and date attributes are read"
                )
        elif not line.lower().startswith("@relation"):
            raise InputError(f"{file}, line {number}: expected @attribute, found {quoted(line)}")
    raise InputError(f"{file}: the ARFF file has no @data line")


def _row(line: str, attributes: list[_Attribute]) -> list[str]:
    if re.search(r"[,}]\s*\{[^{}]*\}$", line):
        raise ValueError(
            "the row ends in a weight in braces. Make that a column, for --weight-column"
        )
    if not line.startswith("{"):
        values = _values(line if "," in line else line.replace("\t", ","))
        if len(values) != len(attributes):
            found, wanted = counted(len(values), "value"), counted(len(attributes), "attribute")
            raise ValueError(f"the row has {found} for {wanted}")
        return values
    if not line.endswith("}"):
        raise ValueError("the sparse row does not end in }")
    values = [attribute.zero for attribute in attributes]
    for pair in filter(None, _values(line[1:-1])):
        match = re.fullmatch(r"(\d+)\s+(.+)", pair)
        if not match or int(match[1]) >= len(values):
            raise ValueError(f"expected an index below {len(values):,} and a value: {quoted(pair)}")
        values[int(match[1])] = match[2]
    return values


def _values(text: str) -> list[str]:
    """Between commas, with their quotes."""
    if "'" not in text and '"' not in text:
        return [value.strip() for value in text.split(",")]
    return _VALUE.findall(text.strip())[:-1] + [""] * text.rstrip().endswith(",")


def _unquoted(value: str) -> str:
    if not re.fullmatch(_QUOTED, value):
        return value
    return re.sub(r"\\(.)", lambda match: " " if match[1] in "nrt" else match[1], value[1:-1])


def _cells(attribute: _Attribute, values: list[str]) -> ObjectCells:
    texts = [None if value == "?" else _unquoted(value) for value in values]
    if attribute.is_numeric:
        try:
            return ObjectCells([None if text is None else float(text) for text in texts])
        except ValueError:
            pass  # the coding names the cell
    return ObjectCells(texts)

"""Telling the formats apart."""

import re

from pqframe.errors import InputError
from pqframe.io.formats.source import Source
from pqframe.io.options import FORMATS
from pqframe.io.schema import Schema

_MAGIC = {
    rb"\x93NUMPY": "npy",
    rb"PK(\x03\x04|\x05\x06)": "npz",
    rb"PAR1[\0-\x08\x15-\x1f]": "parquet",
    rb"\xd0\xcf\x11\xe0": "xlsx",  # the older .xls, or an encrypted workbook
}
_FOREIGN = {
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded. Save the data as Parquet or .npz",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it, or pipe it in from zstdcat",
    rb"\x89HDF": "an HDF5 file. Save the data as Parquet or .npz",
    rb"ARROW1\0": "a Feather file. Save the data as Parquet",
    rb'\s*(\[\s*)?\{\s*"': "JSON, not a table. Save the data as CSV or Parquet",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the data with git lfs pull",
    rb"(?i)\s*<(!doctype |html|\?xml)": "a web page or XML, not data",
}
_SUFFIX = re.compile(r"\.(svm|libsvm|svmlight|parquet|npy|npz)(\.(gz|bz2|xz))?$", re.IGNORECASE)
_LIBSVM_ROW = re.compile(r"([-+.,\d]+\s+|[^\s,;]+\s+)?(qid|-?\d+):[^\s,;:]*(\s|$)")
_ARFF_START = re.compile(r"\s*(%[^\r\n]*[\r\n]\s*)*@relation\s", re.IGNORECASE)
_LONE_LABEL = re.compile(r"[-+.\deE]*")


def detect_format(source: Source, encoding: str | None, schema: Schema | None) -> str:
    """By content where it tells, because names mislead and pipes have none."""
    for magic, format in _MAGIC.items():
        if re.match(magic, source.head):
            return "xlsx" if format == "npz" and source.name.lower().endswith(".xlsx") else format
    for magic, description in _FOREIGN.items():
        if re.match(magic, source.head):
            raise InputError(f"{source.name}: this is {description}")
    if suffix := _SUFFIX.search(source.name):
        return suffix[1].lower() if suffix[1].lower() in FORMATS else "libsvm"
    text = source.head.decode(source.encoding(encoding), "replace").lstrip("\ufeff")
    if len(re.findall("[\x01-\x08\x0e-\x19]", text)) > 2 + len(text) / 50 or not text.strip("\0"):
        raise InputError(f"{source.name}: this is binary data in none of {', '.join(FORMATS)}")
    if _ARFF_START.match(text) or source.name.lower().endswith(".arff"):
        return "arff"
    rows = (line.partition("#")[0].strip() for line in text.splitlines())
    first = next((row for row in rows if not _LONE_LABEL.fullmatch(row)), None)
    if first is None:  # one number a line: a table of one column, or labels alone
        is_table = re.search(r"\.[ct]sv(\.\w+)?$", source.name, re.IGNORECASE)
        return "csv" if is_table or (schema and schema.index_base is None) else "libsvm"
    return "libsvm" if _LIBSVM_ROW.match(first) else "csv"

"""The files that a path, a folder, a pattern or an fsspec URL stands for."""

import glob
import os
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import unquote

from pqframe.errors import InputError, MissingExtraError, import_extra

_URL = re.compile(r"(\w+::)*[a-zA-Z][\w+.-]+://")
_TABLE_FILE = re.compile(r"\.(parquet|parq|pq|csv|tsv)(\.(gz|bz2|xz))?$", re.IGNORECASE)
_OTHER_FILE = re.compile(r"\.(svm|libsvm|svmlight|xlsx|arff)(\.(gz|bz2|xz))?$", re.IGNORECASE)
_HIVE_GAP = "__HIVE_DEFAULT_PARTITION__"


def is_url(name: str) -> bool:
    return bool(_URL.match(name))


def file_system(url: str) -> tuple[Any, str]:
    """fsspec's file system for a URL, and the path within it."""
    core = import_extra("fsspec.core", "tables", "Reading a URL")
    try:
        return core.url_to_fs(url)
    except ImportError as error:
        raise MissingExtraError(f"{url}: {error}") from error
    except ValueError as error:
        raise InputError(f"{url}: {error}") from None


def files_of(source: str | os.PathLike[str]) -> list[str]:
    """The data files in a folder or the matches of a pattern, in order; else the name itself."""
    name = os.fsdecode(source)
    if name == "-" or name.startswith(("http://", "https://")):  # where ? starts a query
        return [name]
    try:
        found = _remote_files(name) if is_url(name) else _local_files(name)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None
    if not found:
        raise InputError(f"{name}: no such file, and none matches it as a pattern")
    # Dask numbers the parts of a table without padding. Other files keep the order of a shell.
    return sorted(found, key=_in_number_order if all(map(_TABLE_FILE.search, found)) else None)


def _local_files(name: str) -> list[str]:
    path = os.path.expanduser(name)
    if os.path.isdir(path):
        inside = glob.glob(os.path.join(glob.escape(path), "**"), recursive=True)
        return _data_files(name, path, filter(os.path.isfile, inside))
    if os.path.exists(path) or glob.escape(path) == path:
        return [name]
    return list(filter(os.path.isfile, glob.glob(path, recursive=True)))


def _remote_files(url: str) -> list[str]:
    system, path = file_system(url)
    if "::" in url or system.isfile(path):
        return [url]
    if system.isdir(path):
        found = _data_files(url, path, system.find(path))
    elif glob.escape(path) == path:
        return [url]
    else:
        matches = system.glob(path, detail=True)
        found = [name for name, facts in matches.items() if facts["type"] == "file"]
    # The start of the URL may hold a host or a user, which the file system's paths lack.
    root = path.lstrip("/")
    start = url[: url.rindex(root)] if root and root in url else None
    return [start + f.lstrip("/") if start else system.unstrip_protocol(f) for f in found]


def _data_files(name: str, folder: str, paths: Iterable[str]) -> list[str]:
    """Spark and Dask keep their own records under names that start with _ or a point."""
    shown = [path for path in paths if not re.search(r"(^|[/\\])[._~]", path[len(folder) :])]
    for kind in (_TABLE_FILE, _OTHER_FILE):
        if found := list(filter(kind.search, shown)):
            return found
    raise InputError(
        f"{name}: this is a directory that holds no Parquet, CSV, LIBSVM, .xlsx or ARFF files"
    )


def _in_number_order(path: str) -> list[Any]:
    """part.2 comes before part.10."""
    pieces = re.split(r"([0-9]+)", path)
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)]


def local_paths(name: str) -> list[str]:
    """The files on this machine that reading `name` would open. A fault is left to the reader."""
    try:
        if not is_url(name):
            return files_of(name)
        if name.startswith(("file://", "local://")):
            return [file_system(url)[1] for url in files_of(name)]
    except (InputError, MissingExtraError):
        pass
    return []


def partition_values(source: str | os.PathLike[str], file: str) -> dict[str, str]:
    """The columns that folders such as year=2024 stand for, below the fixed start of `source`."""
    fixed = re.split(r"[*?[]", os.fsdecode(source))[0]
    given = set(re.split(r"[/\\]", fixed))
    folders = [part for part in re.split(r"[/\\]", file)[:-1] if part not in given]
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder)
    return {unquote(key): "" if value == _HIVE_GAP else unquote(value) for key, value in pairs}

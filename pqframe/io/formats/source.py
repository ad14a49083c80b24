"""Bytes from a path, a URL, standard input or an open file: decompressed, and as UTF-8 if text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import Any

from pqframe.errors import InputError
from pqframe.io.formats.paths import file_system, is_url
from pqframe.io.formats.western import WesternEvidence

# Ctrl-C is answered between blocks. At this size a block and its parsed rows stay in cache.
BLOCK_BYTES = 1 << 17
HEAD_BYTES = 1 << 16

_COMPRESSIONS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# UTF-32 first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class Source(io.RawIOBase):
    """A binary stream whose first bytes, `head`, can be looked at before reading it."""

    def __init__(self, name: str, stream: Any) -> None:
        self.name = name
        self.notes: list[str] = []
        self._stream = stream
        self.head = b""
        while len(self.head) < HEAD_BYTES and (more := self._pull(HEAD_BYTES - len(self.head))):
            self.head += more
        self._unread = self.head

    def _pull(self, size: int) -> bytes:
        data = self._stream.read(size)
        return data.encode(errors="surrogateescape") if isinstance(data, str) else data

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return b"".join(self.blocks())
        if not self._unread:
            return self._pull(size)
        data, self._unread = self._unread[:size], self._unread[size:]
        return data

    def blocks(self) -> Iterator[bytes]:
        while block := self.read(BLOCK_BYTES):
            yield block

    def seekable_file(self) -> Any:
        """The whole content, for formats that keep their index at the end."""
        if isinstance(self._stream, io.BufferedReader) and self._stream.seekable():
            self._stream.seek(-len(self.head), os.SEEK_CUR)
            return self._stream
        return io.BytesIO(self.read())

    def encoding(self, given: str | None) -> str:
        """A byte-order mark settles it; then the user; then the zeros of unmarked UTF-16."""
        for mark, encoding in _MARKS.items():
            if self.head.startswith(mark):
                return encoding
        if given is not None:
            try:
                b"a".decode(given, "replace")
            except (LookupError, ValueError):
                raise InputError(f"--encoding {given!r} is not a known text encoding") from None
            return codecs.lookup(given).name
        for pattern, encoding in ((rb"[^\0]\0", "utf-16-le"), (rb"\0[^\0]", "utf-16-be")):
            if re.match(b"(%b){4}" % pattern, self.head):
                return encoding
        return "utf-8"

    def utf8_blocks(self, given: str | None, *, check: bool) -> Iterator[bytes]:
        """The text as UTF-8. Without `check`, text that claims to be UTF-8 is passed on as is.

        Unmarked text that stops being ASCII with a byte that is not UTF-8 may be Windows-1252.
        """
        encoding = self.encoding(given)
        if encoding == "utf-8" and not check:
            yield from self.blocks()
            return
        decoder = codecs.getincrementaldecoder(encoding)()
        undecided = encoding == "utf-8" and given is None
        line = 1
        while True:
            block, pending = self.read(BLOCK_BYTES), decoder.getstate()[0]
            try:
                if undecided and not pending and block.isascii():
                    text = block
                else:
                    text = decoder.decode(block, final=not block).encode()
                    undecided = undecided and text.isascii()
            except UnicodeError as error:
                refusal = self._undecodable(encoding, line, error)
                is_first = (
                    isinstance(error, UnicodeDecodeError) and error.object[: error.start].isascii()
                )
                if not (undecided and is_first):
                    raise refusal from None
                yield from self._western_blocks(pending + block, refusal)
                return
            line += text.count(b"\n") or text.count(b"\r")
            yield text
            if not block:
                return

    def _western_blocks(self, first: bytes, refusal: InputError) -> Iterator[bytes]:
        evidence = WesternEvidence()
        for block in chain([first], self.blocks()):
            evidence.add(block)
            try:
                yield block.decode("cp1252").encode()
            except UnicodeDecodeError:
                raise refusal from None
        if not evidence.is_convincing():
            raise refusal from None
        self.notes.append(
            "Read the text as Windows-1252, since it is not UTF-8. "
            "If letters look wrong, name its encoding with --encoding."
        )

    def _undecodable(self, encoding: str, line: int, error: UnicodeError) -> InputError:
        cause = "the text"
        if isinstance(error, UnicodeDecodeError):
            before = error.object[: error.start].decode(encoding, "replace")
            line += before.count("\n") or before.count("\r")
            cause = f"byte 0x{error.object[error.start]:02x}"
        return InputError(
            f"{self.name}, line {line}: {cause} is not valid {encoding.upper()}. Name the file's "
            "encoding with --encoding: cp1252 (Western Windows), cp1251, gbk, cp932, ..."
        )


@contextmanager
def open_source(source: Any) -> Iterator[Source]:
    """Open a path, a URL, "-" or a file object. A failure, now or later, becomes InputError."""
    is_path = isinstance(source, str | bytes | os.PathLike)
    if not is_path and not hasattr(source, "read"):
        raise InputError(f"Expected a path, an open file or a data frame: {type(source).__name__}")
    name = os.fsdecode(source) if is_path else str(getattr(source, "name", "the input"))
    try:
        with ExitStack() as stack:
            if source == "-":
                name, source = "standard input", getattr(sys.stdin, "buffer", sys.stdin)
                if source is None:
                    raise InputError("standard input is closed")
            elif is_path and is_url(name):
                system, path = file_system(name)
                source = stack.enter_context(system.open(path, "rb"))
            elif is_path:
                source = stack.enter_context(open(os.path.expanduser(source), "rb"))
            opened = Source(name, source)
            for magic, decompress in _COMPRESSIONS.items():
                if re.match(magic, opened.head):
                    opened = Source(name, stack.enter_context(decompress(opened)))
                    break
            yield opened
    except EOFError:
        raise InputError(f"{name}: the file is cut short") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        plain: dict[type, str] = {
            FileNotFoundError: "No such file",
            PermissionError: "Permission denied",
        }
        cause = getattr(error, "strerror", None) or plain.get(type(error))
        cause = cause or f"the file is damaged ({error})"
        raise InputError(f"{name}: {cause}") from None
    except MemoryError:
        raise InputError(f"{name}: the data does not fit in memory") from None

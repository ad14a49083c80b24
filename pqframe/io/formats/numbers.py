"""Numbers as people and spreadsheets write them: 1,234.5  1.234,5  (12)  12-  $12  12 kg."""

import re
import unicodedata
from typing import NamedTuple

# Lower case. The first set means "no value" in any column, the second only among numbers.
MISSING_TEXT = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "?", "\\n"})
MISSING_NUMBER = MISSING_TEXT | {"-", "--", ".", "none", "-nan", "\u2013", "\u2014"}
TRUTH = {"false": 0.0, "true": 1.0}

_CURRENCY = "[$\xa2-\xa5\u20a0-\u20bf]"
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<prefix>(?:[A-Z]{{0,2}}{_CURRENCY})?) ?(?P<inner_sign>-?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?P<exponent>(?:[eE][-+]?[0-9]+)?)"
    rf"(?P<minus>-?) ?(?P<suffix>%|{_CURRENCY}|\xb0?[^\W\d_]{{1,8}}(?:/[a-z]{{1,3}})?|)"
)


def _digits_pattern(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of two as well as three, for the Indian 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{group}' ])(?:\d{{2,3}}(?P=mark))*\d{{3}}"
    return re.compile(rf"(?:\d*|{grouped})(?:[{decimal}]\d*)?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}
_BARE = {
    ".": str.maketrans("", "", ",' "),
    ",": str.maketrans(",", ".", ".' "),
}


class Number(NamedTuple):
    value: float
    unit: str | None


def parse_number(text: str, decimal: str) -> Number | None:
    """The number in a tidy cell, or None if it holds something else."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0x2019: "'"})
    if text.lstrip("+-").lower() in ("inf", "infinity"):
        return Number(float("inf"), None)
    bracketed = text.startswith("(") and text.endswith(")")
    match = _DRESSED.fullmatch(text[1:-1].strip() if bracketed else text)
    if not match or not _DIGITS[decimal].fullmatch(match["digits"]):
        return None
    signs = match["sign"] + match["inner_sign"] + match["minus"] + "-" * bracketed
    if len(signs) > 1:
        return None
    value = float(signs + match["digits"].translate(_BARE[decimal]) + match["exponent"])
    return Number(value, match["prefix"] + match["suffix"] or None)

"""Dates as people and programs write them, as days since 1970 began."""

import re
from datetime import datetime, timedelta, timezone

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*"
#: What looks like a date, whether or not it can be read as one.
DATE = re.compile(
    r"(?P<day>\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(?:\d\d){1,2}"
    rf"|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})(?:[ T](?P<time>\d\d?:\d\d.*))?",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt)?(?:([-+]\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_EPOCH, _DAY = datetime(1970, 1, 1), timedelta(days=1)
_EPOCH_UTC = _EPOCH.replace(tzinfo=timezone.utc)
# As in POSIX, a year of two digits lies between 1969 and 2068.
_FIRST_SHORT_YEAR = 69


def parse_date(text: str, order: str, *, short_years: bool = False) -> float | None:
    """The date in a tidy cell, or None. A time without a zone is taken for UTC.

    Under every `order`, the year may come first and the month may be a word. 01/02/2024 needs
    "dmy" or "mdy". 01.02.2024 has its day first, as wherever points are used, unless "mdy".
    """
    if text[4:5] == text[7:8] == "-" and text[10:11] in ("", " ", "T") and len(text) > 9:
        try:  # many times quicker than what follows
            moment = datetime.fromisoformat(text)
            return (moment - (_EPOCH_UTC if moment.tzinfo else _EPOCH)) / _DAY
        except ValueError:
            pass
    match = DATE.fullmatch(text)
    if not match or not (fields := _year_month_day(match["day"].lower(), order)):
        return None
    year, month, day = fields
    if len(year) != 4 and not (len(year) == 2 and short_years):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= _FIRST_SHORT_YEAR else 2000
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        moment = datetime(century + int(year), number, int(day))
        return (moment - _EPOCH + _time_of_day(match["time"])) / _DAY
    except ValueError:
        return None


def _year_month_day(text: str, order: str) -> tuple[str, str, str] | None:
    first, second, third = re.split(r"[-/., ]+", text)
    if first.isalpha():
        return third, first, second
    if len(first) == 4:
        return first, second, third
    if second.isalpha() or order == "dmy" or (order == "ymd" and "." in text):
        return third, second, first
    return (third, first, second) if order == "mdy" else None


def _time_of_day(text: str | None) -> timedelta:
    if text is None:
        return timedelta()
    if not (match := _TIME.fullmatch(text)) or int(match[1]) > 24 or int(match[2]) > 59:
        raise ValueError(text)
    hours = int(match[1]) % 12 + 12 * (match[4].lower() == "pm") if match[4] else int(match[1])
    zone = match[5] or "+00"
    ahead = 60 * int(zone) + int(zone[0] + (match[6] or "0"))
    return timedelta(hours=hours, minutes=int(match[2]) - ahead, seconds=float(match[3] or 0))

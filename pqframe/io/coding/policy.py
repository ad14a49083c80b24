"""The switches of the analyst's coding, and the decisions that it reports."""

import attrs

from pqframe.errors import InputError

DATE_CHOICES = ("auto", "dmy", "mdy", "drop")


@attrs.frozen(kw_only=True)
class Policy:
    """Fields are named as their flags are. Missing values are switched by `Options.missing`."""

    keep_ids: bool = False
    keep_constant: bool = False
    #: "dmy" and "mdy" say how 01/02/24 is read. "drop" leaves all dates out.
    dates: str = attrs.field(default="auto")
    #: Give both levels of a two-level column a coefficient.
    all_levels: bool = False
    #: Keep levels apart that differ only by case.
    keep_case: bool = False

    @dates.validator
    def _check_dates(self, _: object, dates: str) -> None:
        if dates not in DATE_CHOICES:
            raise InputError(
                f"--dates must be {' or '.join(map(repr, DATE_CHOICES))}, not {dates!r}"
            )

    @property
    def orders_dates(self) -> bool:
        return self.dates in ("dmy", "mdy")


@attrs.frozen
class Decision:
    """One thing that the coding did or noticed. `switch` is the flag that changes it, if any."""

    kind: str
    columns: tuple[str, ...]
    text: str
    switch: str = ""

    @property
    def line(self) -> str:
        return f"{self.text} ({self.switch})." if self.switch else self.text

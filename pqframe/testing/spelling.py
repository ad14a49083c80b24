"""The check for misspelt optional members, of a part and of what it hands out."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from pqframe.contracts.capabilities import Capabilities
from pqframe.contracts.spelling import MisspellingWarning
from pqframe.testing.report import Checklist, Finding


@contextmanager
def spelling_checked(checks: Checklist, part: object, record: type[Capabilities]) -> Iterator[None]:
    """What the body binds, such as a Hessian's state or forms, warns. Here that is a failure."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MisspellingWarning)
        offers = record.of(part)
        yield
    clear = dict.fromkeys(str(w.message) for w in caught if w.category is MisspellingWarning)
    for other in (w for w in caught if w.category is not MisspellingWarning):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    if clear:
        checks.add(Finding("spelling", "failed", " ".join(clear)))
    elif possible := " ".join(map(str, offers.misspelt(part))):
        checks.add(Finding("spelling", "skipped", possible))
        warnings.warn(possible, MisspellingWarning, stacklevel=4)

"""Matching the labels of a file to the classes of a model."""

import numpy as np

from pqframe.io.text import as_text, counted, listing, quoted, tidy

# What exports leave around a label: UCI's test files end each with a full stop.
_DRESSING = " .;'\""


def label_codes(classes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each label's position in `classes`, or -1. A file's 1 or TRUE may be Python's True."""
    distinct, positions = np.unique(labels, return_inverse=True)
    codes = _same(classes, distinct)
    near = _near(classes, distinct)
    return np.where(codes < 0, near, codes)[positions]


def label_notes(classes: np.ndarray, labels: np.ndarray) -> list[str]:
    """On the labels that the fit never saw, beside its own spellings."""
    distinct, counts = np.unique(labels, return_counts=True)
    texts, known = (np.array(list(map(as_text, a.tolist())), object) for a in (distinct, classes))
    unseen, near = _same(classes, distinct) < 0, _near(classes, distinct)
    notes = []
    if (respelt := unseen & (near >= 0)).any():
        pairs = zip(texts[respelt][:5], known[near[respelt]], strict=False)
        said = ", ".join(f"{quoted(text)} as {quoted(label)}" for text, label in pairs)
        notes.append(f"The fit never saw these spellings of its labels. Read {said}.")
    if (unknown := unseen & (near < 0)).any():
        notes.append(
            f"The fit never saw the label of {counted(int(counts[unknown].sum()), 'row')}: "
            f"{listing(texts[unknown], 5)}; it knows {listing(known, 5)}. "
            "They count as wrong, and there is no log-loss."
        )
    return notes


def _same(classes: np.ndarray, distinct: np.ndarray) -> np.ndarray:
    exact = {as_text(label): code for code, label in enumerate(classes.tolist())}
    alike = {_key(label): code for code, label in enumerate(classes.tolist())}
    codes = [exact.get(as_text(label), alike.get(_key(label), -1)) for label in distinct.tolist()]
    return np.array(codes, dtype=np.intp)


def _near(classes: np.ndarray, distinct: np.ndarray) -> np.ndarray:
    """The only class that differs from each label by nothing but its dressing, or -1."""
    bare: dict[float | str, int] = {}
    for code, key in enumerate(map(_bare_key, classes.tolist())):
        bare[key] = -1 if key in bare else code
    return np.array([bare.get(_bare_key(label), -1) for label in distinct.tolist()], dtype=np.intp)


def _bare_key(label: object) -> float | str:
    return _key(as_text(label).rstrip(_DRESSING).lstrip(_DRESSING.replace(".", "")))


def _key(label: object) -> float | str:
    text = tidy(as_text(label)).casefold()
    try:
        return float({"true": "1", "false": "0"}.get(text, text))
    except ValueError:
        return text

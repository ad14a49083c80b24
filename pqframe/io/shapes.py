"""Whether the target and offset columns that were chosen suit a loss, said in their names."""

import numpy as np

from pqframe.errors import InputError
from pqframe.io.dataset import Dataset
from pqframe.io.text import as_text, counted, listing, names_in, quoted
from pqframe.problem.datafit import Datafit
from pqframe.problem.targets import takes_columns

_MOST_PAIRS = 8


def check_shapes(data: Dataset, loss: Datafit, spec: str) -> list[str]:
    """Raises InputError, or gives notes on how several offsets were paired with the outputs."""
    y = data.y
    if y is None:
        return []
    if not loss.labels and y.dtype.kind in "UO":
        raise InputError(
            f"The loss {spec!r} needs a numeric target, but this one holds text such "
            f"as {str(y[0])!r:.40}. Use --loss logistic or --loss multinomial."
        )
    if y.ndim == 2 and not takes_columns(loss):
        raise InputError(
            f"The loss {spec!r} takes one target column, not {y.shape[1]:,}. "
            "Use --loss lasso for several numbers, or --loss cox for a time and an event."
        )
    if data.offset is None:
        return []
    outputs, noun = _outputs(data, y, loss)
    if (given := data.offset[0].size) != (len(outputs) or 1):
        each = f"for each {noun}, in the order {listing(outputs)}" if outputs else "only"
        raise InputError(
            f"The loss {spec!r} takes one offset {each}, but --offset-column gives "
            f"{counted(given, 'column')}."
        )
    if len(names := names_in(data.schema.offset_column)) < 2:
        return []
    pairs = [f"{quoted(name)} for {quoted(of)}" for name, of in zip(names, outputs, strict=True)]
    rest = ", ..." * (len(pairs) > _MOST_PAIRS)
    return [f"Took the offset {', '.join(pairs[:_MOST_PAIRS])}{rest}."]


def _outputs(data: Dataset, y: np.ndarray, loss: Datafit) -> tuple[list[str], str]:
    """What each column of z stands for, if there are several."""
    if loss.labels == "multiclass":
        weighted = y if data.sample_weight is None else y[data.sample_weight > 0]
        return list(map(as_text, np.unique(weighted).tolist())), "label"
    if not (loss.multitask and y.ndim == 2):
        return [], ""
    names = names_in(data.schema.target)
    return list(names) if len(names) > 1 else [str(n + 1) for n in range(y.shape[1])], "target"

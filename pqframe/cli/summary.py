"""A fitted model in a few lines of text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqframe.cli.terminal import table

if TYPE_CHECKING:
    from pqframe.io import Model
    from pqframe.io.schema import Schema

_LARGEST = 10
_LONGEST_SPEC = 60


def summary(model: Model, rows: int, lam_origin: str = "") -> list[str]:
    from pqframe.io.model.fitted import output_names
    from pqframe.io.text import counted, listing

    report, width = model.report, model.schema.width
    parts = {kind: _shortened(spec) for kind, spec in model.parts.items()}
    facts = [("data", f"{counted(rows, 'row')}, {counted(width, 'feature')}")]
    if model.classes is not None:
        labels = output_names(model)
        sign = f" (a positive coefficient favours {listing(labels[1:])})"
        facts.append(("labels", listing(labels) + (sign if model.task == "binary" else "")))
    if model.task == "multitask":
        facts.append(("targets", listing(output_names(model))))
    facts += [(kind, parts.pop(kind)) for kind in ("loss", "regularizer")]
    method = parts.pop("method")
    facts += [
        ("lam", f"{report['lam']:.6g} {lam_origin}"),
        ("method", f"{method} ({', '.join(parts.values())})" if parts else method),
        (
            "status",
            f"{report['status']} after {counted(report['iterations'], 'iteration')}, "
            f"{counted(report['evaluations'], 'evaluation')}, {report['seconds']:.3f} s",
        ),
    ]
    numbers = {"objective": ".10g", "gap": ".2g", "optimality": ".2g"}
    facts += [
        (key, format(report[key], f)) for key, f in numbers.items() if report[key] is not None
    ]
    facts.append(("non-zeros", f"{report['nonzeros']:,} of {model.x.size:,}"))
    if model.task != "none" and model.settings.get("intercept", True):
        values = model.intercept if model.x.ndim == 2 else [model.intercept]
        shown = ", ".join(f"{value:.6g}" for value in values[:8])
        facts.append(("intercept", shown + (", ..." if len(values) > 8 else "")))
    return table(facts, "<<") + _largest(model)


def shown_name(schema: Schema, name: str) -> str:
    """A feature that has only a number says what the number is."""
    return name if schema.columns is not None and schema.named else f"feature {name}"


def _shortened(spec: str) -> str:
    return spec if len(spec) <= _LONGEST_SPEC else spec[: _LONGEST_SPEC - 3] + "..."


def _largest(model: Model) -> list[str]:
    import numpy as np

    from pqframe.io.model.fitted import output_names

    x, names, title = model.x, model.schema.feature_names, "Largest coefficients"
    if model.task == "none" and x.shape == (len(names),) * 2 and np.allclose(x, x.T):
        x, title = np.triu(x, 1), "Largest entries off the diagonal"

    def name(axis: int, index: int) -> str:
        if axis == 1 and model.task != "none":
            noun = "target" if model.classes is None else "label"
            return f"for {noun} {output_names(model)[index]}"
        if x.shape[axis] != len(names):
            return f"[{index}]"
        return shown_name(model.schema, names[index])

    places = np.argwhere(x)
    places = places[np.argsort(-np.abs(x[x != 0]), kind="stable")[:_LARGEST]].tolist()
    rows = [[f"{x[tuple(at)]:+#.5g}", *map(name, range(x.ndim), at)] for at in places]
    return ["", title, *table(rows, ">" + "<" * x.ndim, "  ")] if rows else []

"""What all plots share: a figure without pyplot, and saving it whole or not at all."""

import os
from typing import Any

from pqframe.errors import InputError, import_extra
from pqframe.io.atomic import replacing

FORMATS = ("png", "svg", "pdf")


def new_figure(panels: int) -> tuple[Any, list[Any]]:
    """A figure with a row of axes."""
    module = import_extra("matplotlib.figure", "plot", "Plotting")
    figure = module.Figure(figsize=(4.4 * panels, 4), layout="constrained")
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for panel in axes:
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def checked_format(path: str) -> str:
    """The format that the name asks for. Call it before a long fit."""
    format = os.path.splitext(path)[1][1:].lower()
    if format not in FORMATS:
        raise InputError(f"Cannot plot to {path}: the name must end in .{', .'.join(FORMATS)}.")
    import_extra("matplotlib", "plot", "Plotting")
    return format


def save_figure(figure: Any, path: str) -> None:
    format = checked_format(path)
    with replacing(path) as file:
        figure.savefig(file, format=format, dpi=130)

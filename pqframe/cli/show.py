"""`pqframe show`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from pqframe.cli import outputs, terminal
from pqframe.cli.options import AsJson, Text, output_option
from pqframe.cli.terminal import Exit
from pqframe.errors import InputError

if TYPE_CHECKING:
    from pqframe.io import Model

CoefficientsFile = Annotated[Text, output_option("FILE", "Write all the coefficients, as CSV.")]
Top = Annotated[int, output_option("N", "How many coefficients to print.")]


def show(
    *,
    file: Annotated[str, typer.Argument(metavar="MODEL", help="A model file.")],
    coefficients: CoefficientsFile = None,
    top: Top = 10,
    as_json: AsJson = False,
) -> int:
    """Print a saved model: its decisions, its quality and its coefficients."""
    from pqframe.analysis.coefficients import save_coefficients
    from pqframe.analysis.report import Report
    from pqframe.io import Model

    check_top(top)
    outputs.check_outputs({"MODEL": file}, coefficients=coefficients)
    model, delivery = Model.load(file), outputs.Delivery(Exit.OK)
    if as_json:
        delivery.attempt(lambda: terminal.show_json(json_record(model)))
    else:
        delivery.attempt(lambda: terminal.show(Report.of(model, top).lines()))
    delivery.save("the coefficients", coefficients, lambda path: save_coefficients(model, path))
    return delivery.status


def check_top(top: int) -> None:
    if top < 1:
        raise InputError(f"--top must be at least 1, but is {top}.")


def json_record(model: "Model") -> dict[str, Any]:
    """The coefficients are those in use, ranked."""
    from pqframe.analysis.coefficients import Coefficients
    from pqframe.analysis.record import Record

    record, facts = Record.of(model), outputs.model_record(model) | {"labels": model.classes}
    if record is not None:
        facts |= {
            "rows": record.rows,
            "folds": record.folds,
            "decisions": [d.line for d in record.decisions if d.kind != "warning"],
            "warnings": [d.line for d in record.decisions if d.kind == "warning"],
            "quality": {name: pair[0] for name, pair in record.quality.items()},
            "null_quality": {name: pair[1] for name, pair in record.quality.items()},
            "confusion": record.confusion,
        }
    columns = Coefficients.of(model, record, zeros=False)
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return facts | {"coefficients": [dict(zip(columns, row, strict=True)) for row in rows]}

"""`pqframe predict`."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pqframe.cli import inputs, outputs, shards, terminal
from pqframe.cli.options import (
    AsJson,
    ClusterOptions,
    FileOptions,
    Names,
    Number,
    Text,
    given,
    output_option,
)
from pqframe.errors import InputError

if TYPE_CHECKING:
    from pqframe.io import Model
    from pqframe.io.model.metrics import Quality

# A larger confusion matrix does not fit on a screen. --json has it.
_MOST_LABELS = 12


def predict(
    *,
    model_path: Annotated[
        str, typer.Argument(metavar="MODEL", help="A file from --output of a fit.")
    ],
    path: Annotated[
        str, typer.Argument(metavar="DATA", help="The rows to predict, or - for standard input.")
    ],
    kind: Annotated[
        Text,
        output_option(
            "NAME", "labels, probabilities, values or scores (X w + b). Default: labels or values."
        ),
    ] = None,
    output: Annotated[
        Text,
        output_option(
            "FILE", "Write the CSV here, not to stdout. Workers fill a folder.", "--output", "-o"
        ),
    ] = None,
    threshold: Annotated[
        Number, output_option("P", "Predict the second label where its probability is above this.")
    ] = None,
    keep: Annotated[
        Names, output_option("COLUMNS", "Copy these, such as an ID, to the predictions.")
    ] = None,
    as_json: AsJson = False,
    reading: FileOptions,
    cluster: ClusterOptions,
) -> int:
    """Predict with a saved model.

    If DATA has the target, also report how good the predictions are.
    """
    from pqframe.io.atomic import replacing
    from pqframe.io.model.fitted import Model, check_threshold, checked_kind
    from pqframe.io.model.metrics import measure
    from pqframe.io.model.predictions import predict_rows
    from pqframe.io.reader import load

    output = None if output == "-" else output
    if not given(cluster):
        outputs.check_outputs(
            {"MODEL": model_path, "DATA": outputs.data_files([path])}, output=output
        )
    model = Model.load(model_path)
    kind = checked_kind(model, kind)
    check_threshold(model, threshold)
    _warn_if_unfinished(model)
    options = inputs.reader_options(reading, schema=model.schema, partial_target=True)
    copied = inputs.listed(keep or [])
    if given(cluster):
        order = {"options": options, "threshold": threshold, "keep": copied}
        return _on_workers(path, cluster, model, kind, output, as_json, order)
    with inputs.reading_line([path]):
        found = predict_rows(model, load(path, options), options, kind, threshold, copied)
    quality = measure(model, found.scores, found.data, threshold)
    terminal.tell("note", *found.data.notes, *quality.notes)
    if not found.data.kept.all():
        terminal.tell("note", "Dropped rows get empty predictions, so the rows still line up.")

    if output is not None:
        with replacing(output) as file:
            found.write_csv(file)
    rows = len(found.scores)
    if as_json:
        record = quality_record(model, kind, rows, quality)
        if output is None:
            record["predictions"] = found.by_row()
            record |= {"kept": found.copied} if found.copied else {}
        terminal.show_json(record)
    elif output is not None:
        terminal.show(quality_lines(model, rows, quality))
    else:
        for text in found.csv_blocks():
            if sys.stdout is not None and sys.stdout.isatty():
                terminal.show(text.split("\n")[:-1])
            else:
                terminal.write(text.encode())
        if quality.measures:
            terminal.tell("note", ", ".join(map(" ".join, _worded(rows, quality))))
    return terminal.Exit.OK


def _on_workers(
    path: str,
    cluster: ClusterOptions,
    model: "Model",
    kind: str,
    folder: str | None,
    as_json: bool,
    more: dict[str, Any],
) -> int:
    from pqframe.io.text import counted

    if folder is None:
        raise InputError("The workers write the predictions, so give --output a new folder.")
    with shards.connected([path], cluster), terminal.LiveLine("Predicting"):
        from pqframe.dask.predictions import Order, write_predictions

        rows, parts, quality = write_predictions(
            path, Order(model=model, kind=kind, folder=folder, **more)
        )
    terminal.tell("note", *quality.notes, f"The workers wrote {counted(parts, 'file')} in {folder}")
    if as_json:
        terminal.show_json(quality_record(model, kind, rows, quality))
    else:
        terminal.show(quality_lines(model, rows, quality))
    return terminal.Exit.OK


def _warn_if_unfinished(model: "Model") -> None:
    if model.report.get("converged") is False:
        terminal.tell(
            "warning", f"The model's fit did not converge ({model.report.get('status')})."
        )


def quality_record(model: "Model", kind: str, rows: int, quality: "Quality") -> dict[str, Any]:
    confusion = {} if quality.confusion is None else {"confusion": quality.confusion}
    return {"rows": rows, **quality.measures, **confusion, "kind": kind, "labels": model.classes}


def quality_lines(model: "Model", rows: int, quality: "Quality") -> list[str]:
    from pqframe.io.model.fitted import output_names

    lines = terminal.table(_worded(rows, quality), "<<")
    if quality.confusion is None or len(quality.confusion) > _MOST_LABELS:
        return lines
    names = output_names(model)
    counts = ([f"{count:,.8g}" for count in row] for row in quality.confusion.tolist())
    cells = [[name, *row] for name, row in zip(names, counts, strict=True)]
    matrix = terminal.table([["true \\ predicted", *names], *cells], "<" + ">" * len(names))
    return [*lines, "", *matrix]


def _worded(rows: int, quality: "Quality") -> list[tuple[str, str]]:
    from pqframe.io.model.metrics import TITLES

    measures = ((TITLES.get(key, key), f"{value:.6g}") for key, value in quality.measures.items())
    return [("rows", f"{rows:,}"), *measures]

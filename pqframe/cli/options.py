"""Flags that commands share. A command takes a whole group as one parameter of that type.

Fields are named as the arguments of `pqframe.io.read` and `pqframe.solve` are. None leaves the
default to them.
"""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer


def option(heading: str | None, metavar: str | None, help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel=heading)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given(*groups: Any) -> dict[str, Any]:
    """The fields that have a value, as keyword arguments."""
    fields = (field for group in groups for field in vars(group).items())
    return {name: value for name, value in fields if value is not None and value != []}


output_option = partial(option, "Output")
_reading, _problem, _solver = (partial(option, name) for name in ("Reading", "Problem", "Solver"))
Text = str | None
Count = int | None
Number = float | None
Names = list[str] | None

Files = Annotated[
    Names,
    typer.Argument(
        metavar="DATA",
        help="A LIBSVM, CSV, Parquet, .xlsx, ARFF, .npy or .npz file, or - for standard input; "
        "or several files, a folder, a pattern or a URL. Without it, a generated demo problem.",
    ),
]
AsJson = Annotated[bool, output_option(None, "Print one JSON object instead of text.", "--json")]


@dataclass(frozen=True)
class FileOptions:
    """How to read a file, for a fit or for prediction."""

    target: Annotated[Text, _reading("COLUMN", "The column to predict, or several: a,b.")] = None
    weight_column: Annotated[Text, _reading("COLUMN", "The weight of each row.")] = None
    offset_column: Annotated[
        Text, _reading("COLUMN", "A term added to X w + b; or a,b,c, one for each class or target.")
    ] = None
    drop: Annotated[Names, _reading("COLUMNS", "Columns to leave out: a,b or repeated.")] = None
    missing: Annotated[
        Text, _reading("POLICY", "For a missing value: error, drop (the row) or mean.")
    ] = None
    na_values: Annotated[
        Names, _reading("TEXTS", "What marks a missing value, in place of NA, ? and the like.")
    ] = None
    format: Annotated[
        Text,
        _reading("NAME", "libsvm, csv, tsv, parquet, xlsx, arff, npy or npz. Default: by content."),
    ] = None
    sheet: Annotated[Text, _reading("NAME", "A workbook's sheet, by name or number.")] = None
    index_base: Annotated[Count, _reading("0|1", "The first LIBSVM index.")] = None
    encoding: Annotated[Text, _reading("NAME", "Of text that is not Unicode, as cp1251.")] = None
    delimiter: Annotated[Text, _reading("CHAR", "One character, tab or space.")] = None
    decimal: Annotated[Text, _reading("CHAR", "The decimal mark: a point or a comma.")] = None
    header_row: Annotated[Count, _reading("LINE", "The line of column names; 0 for none.")] = None


@dataclass(frozen=True)
class DataOptions(FileOptions):
    """How to read a file for a fit."""

    categorical: Annotated[
        Names, _reading("COLUMNS", "Columns to code one-hot, whatever they look like.")
    ] = None
    max_features: Annotated[Count, _reading("N", "Replace the limit on sparse width.")] = None


@dataclass(frozen=True)
class CodingOptions:
    """The fields of the analyst's `Policy`."""

    keep_ids: Annotated[
        bool, _reading(None, "Use columns that look like IDs or free text.", "--keep-ids")
    ] = False
    keep_constant: Annotated[
        bool, _reading(None, "Use columns that never change.", "--keep-constant")
    ] = False
    dates: Annotated[Text, _reading("HOW", "dmy or mdy, to say how 01/02/24 is read; or drop.")] = (
        None
    )
    all_levels: Annotated[
        bool, _reading(None, "Give both levels of a two-level column a term.", "--all-levels")
    ] = False
    keep_case: Annotated[
        bool, _reading(None, "Keep levels apart that differ only by case.", "--keep-case")
    ] = False


@dataclass(frozen=True)
class ProblemOptions:
    """What to minimise, apart from lam."""

    loss: Annotated[
        str, _problem("SPEC", "NAME or NAME:OPTION=VALUE,... See: pqframe plugins.")
    ] = "logistic"
    regularizer: Annotated[str, _problem("SPEC", "Lists are [1,0,2] or @FILE.")] = "l1"
    intercept: Annotated[bool, _problem(None, "Fit an unpenalised intercept.")] = True
    standardize: Annotated[
        bool, _problem(None, "Penalise as if each column had unit variance.", "--standardize")
    ] = False
    class_weight: Annotated[Text, _problem("WEIGHTS", "balanced, or LABEL=WEIGHT,...")] = None


@dataclass(frozen=True)
class StrengthOptions:
    """One lam."""

    lam: Annotated[Number, _problem("NUMBER", "The strength of the regularizer.")] = None
    lam_ratio: Annotated[
        Number, _problem("NUMBER", "lam as a share of the least that zeroes w. Default: 0.01.")
    ] = None


@dataclass(frozen=True)
class GridOptions:
    """Many lams."""

    n_lams: Annotated[Count, _problem("N", "How many values of lam. Default: 100.")] = None
    lam_ratio: Annotated[
        Number, _problem("NUMBER", "The smallest lam over the largest. Default: 0.001 for most.")
    ] = None
    lams: Annotated[Text, _problem("NUMBERS", "Your own values instead, as 0.1,0.03,0.01.")] = None


@dataclass(frozen=True)
class ClusterOptions:
    """Dask workers that read and hold the rows. Named as the arguments of `connect` are."""

    scheduler: Annotated[
        Text, option("Dask", "ADDRESS", "Have this cluster's workers read the files.")
    ] = None
    workers: Annotated[Count, option("Dask", "N", "Instead, start N worker processes here.")] = None


@dataclass(frozen=True)
class MethodOptions:
    """The method, and parts that replace its own."""

    method: Annotated[str, _solver("SPEC", "A named choice of the next four parts.")] = "auto"
    hessian: Annotated[Text, _solver("SPEC", "The Hessian model, as lbfgs:memory=20.")] = None
    subsolver: Annotated[Text, _solver("SPEC", "What minimises the quadratic model.")] = None
    acceptance: Annotated[Text, _solver("SPEC", "What judges a trial step.")] = None
    driver: Annotated[Text, _solver("SPEC", "The outer iteration.")] = None


@dataclass(frozen=True)
class RunOptions:
    """When to stop, and what makes a run repeatable."""

    tol: Annotated[
        Number, _solver("NUMBER", "The tolerance. Default: 1e-6; 1e-5 for the paper's methods.")
    ] = None
    max_iter: Annotated[Count, _solver("N", "The iteration limit. Default: 20000.")] = None
    time_limit: Annotated[Number, _solver("SECONDS", "The time limit of a solve.")] = None
    seed: Annotated[int, _solver("N", "The seed of randomised parts.")] = 0
    threads: Annotated[Count, _solver("N", "Default: every core, up to 8.")] = None

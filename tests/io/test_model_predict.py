import attrs
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from scipy.special import expit, softmax

import pqframe
from pqframe import InputError
from pqframe.io import Model, read

RNG = np.random.default_rng(0)
X = RNG.standard_normal((60, 4))
Z = X @ [1, -1, 0, 0] + RNG.standard_normal(60)
FRAME = pd.DataFrame({"size": X[:, 0], "city": np.where(X[:, 1] > 0, "Oslo", "Rome"), "y": Z})


@attrs.frozen
class Root(pqframe.PointwiseLoss):
    """Least squares, on a target whose transformation `response` undoes."""

    powers: list = attrs.field(factory=lambda: [1])

    def value(self, z, y):
        return (z - y) ** 2 / 2

    def derivative(self, z, y):
        return z - y

    def response(self, z):
        return z ** self.powers[0]


class Plugin:
    @staticmethod
    @pqframe.hookimpl
    def pqframe_losses():
        return {"root": Root}


@pytest.fixture
def reloaded(tmp_path):
    def reloaded(result, **options):
        Model.from_result(result, **options).save(tmp_path / "model.json")
        return Model.load(tmp_path / "model.json")

    return reloaded


@pytest.mark.parametrize(
    "container", [np.asarray, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix]
)
@pytest.mark.parametrize(
    ("loss", "y", "kind", "formula"),
    [
        ("lasso", Z, "values", lambda z: z),
        ("poisson", Z**2, "values", np.exp),
        ("logistic", Z > 0, "probabilities", lambda z: expit(np.c_[-z, z])),
        ("squared-hinge", Z > 0, "labels", lambda z: z > 0),
        ("multinomial", np.digitize(Z, [-1, 1]), "probabilities", lambda z: softmax(z, axis=1)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_predictions_follow_the_closed_form(reloaded, container, loss, y, kind, formula):
    result = pqframe.solve(X, y, loss=loss, lam_ratio=0.1)
    predictions = reloaded(result).predict(container(20 * X), kind=kind)
    np.testing.assert_allclose(predictions, formula(20 * X @ result.x + result.intercept), 1e-10)


def test_a_saved_model_is_a_warm_start(reloaded):
    result = pqframe.solve(X, Z > 0, tol=1e-12)
    assert pqframe.solve(X, Z > 0, x0=reloaded(result)).iterations == 0 < result.iterations


@pytest.mark.parametrize("library", [pd, pl])
def test_frames_are_coded_as_the_fit_was(reloaded, library):
    data = read(FRAME)
    model = reloaded(pqframe.solve(data.X, data.y, loss="lasso"), schema=data.schema)
    frame = library.DataFrame({"city": ["Rome", "Lima"], "size": [2.0, 1.0]})
    with pytest.warns(UserWarning, match="never saw"):
        np.testing.assert_allclose(model.predict(frame), model.predict([[2, 0, 1], [1, 0, 0]]))
    with pytest.raises(InputError, match="schema=model"):
        model.predict(read(FRAME[["city", "size", "y"]]))


def test_a_frame_never_loses_rows_or_its_offset(reloaded):
    data = read(FRAME.assign(base=X[:, 2]), offset_column="base", missing="drop")
    result = pqframe.solve(data.X, data.y, loss="lasso", offset=data.offset)
    model, expected = reloaded(result, schema=data.schema), data.X @ result.x + result.intercept
    np.testing.assert_allclose(model.predict(FRAME.assign(base=1.0)), expected + 1)
    np.testing.assert_allclose(model.predict(FRAME, offset=Z), expected + Z)
    with pytest.raises(InputError, match="needs the offset"):
        model.predict(data.X)
    with pytest.raises(InputError, match="missing"):
        model.predict(FRAME.assign(size=FRAME["size"].shift()), offset=Z)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (X[:, :3], "3 columns"),
        (X[0], "rows and columns"),
        (np.array([[0, 0, 0, 0], [0, 0, 0, np.nan]]), "row 1"),
        (sparse.csr_array([[0, 0, 0, 0], [0, 0, 0, np.inf]]), "row 1"),
    ],
)
def test_bad_rows_are_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        Model.from_result(pqframe.solve(X, Z > 0, lam_ratio=0.5)).predict(rows)


def test_prediction_without_the_plugin_or_its_option_file(reloaded, tmp_path):
    (powers := tmp_path / "powers.txt").write_text("3")
    pqframe.register(Plugin)
    try:
        usual = reloaded(pqframe.solve(X, Z, loss="root"))
        own = reloaded(pqframe.solve(X, Z, loss=f"root:powers=@{powers}"))
        powers.write_text("5")
        np.testing.assert_allclose(own.predict(X), usual.predict(X) ** 3)
    finally:
        pqframe.unregister(Plugin)
    np.testing.assert_allclose(usual.predict(X), X @ usual.x + usual.intercept)
    np.testing.assert_allclose(own.predict(X, kind="scores"), usual.predict(X))
    with pytest.raises(InputError, match="Only the loss 'root"):
        own.predict(X)


def test_a_loss_that_is_no_plugin_is_never_guessed(reloaded):
    result = pqframe.solve(X, Z, loss=Root())
    with pytest.raises(InputError, match="Only the loss"):
        reloaded(result).predict(X)
    np.testing.assert_allclose(
        reloaded(result, loss=Root()).predict(X), X @ result.x + result.intercept
    )

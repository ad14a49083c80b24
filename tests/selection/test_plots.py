import io

import numpy as np
import pytest

import pqframe
from oracle import make_problem


def drawn(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return figure.axes[0]


def test_the_path_names_its_largest_coefficients():
    path = pqframe.path(*make_problem("lasso"), loss="lasso", n_lams=8)
    names = [f"_cost in $_{j}$ ^" for j in range(12)]
    panel = drawn(path.plot(names=names))
    coefficients = path.coefficients.toarray()
    largest = np.abs(coefficients).max(axis=0).argmax()
    assert f"_{largest}" in panel.get_legend().get_texts()[0].get_text()
    assert any(np.array_equal(line.get_ydata(), coefficients[:, largest]) for line in panel.lines)
    assert panel.xaxis_inverted() and panel.get_xscale() == "log"
    with pytest.raises(pqframe.InputError, match="12 columns"):
        path.plot(names=["one"])


@pytest.mark.parametrize("lams", [[100.0], [0.1, 0.01, 0.0]])
def test_odd_grids_stay_in_view(lams):
    panel = drawn(pqframe.path(*make_problem("lasso"), loss="lasso", lams=lams).plot())
    left, right = panel.get_xlim()
    assert left >= lams[0] and right <= lams[-1]


def test_the_curve_marks_both_choices():
    cv = pqframe.cross_validate(*make_problem("logistic"), n_lams=8, metric="error")
    curve, best, one_se = drawn(cv.plot()).lines
    np.testing.assert_array_equal(curve.get_ydata(), cv.scores)
    assert (best.get_xdata()[0], one_se.get_xdata()[0]) == (cv.best_lam, cv.one_se_lam)

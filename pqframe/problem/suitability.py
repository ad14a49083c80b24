"""Whether a regularizer respects what a general smooth function asks of it."""

import numpy as np

from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.problem.penalty.base import Penalty
from pqframe.problem.penalty.elementwise import ElementwisePenalty


def _probe(penalty: Penalty) -> Array:
    """A point with no special structure, where the penalty is finite."""
    return penalty.at(0.0).prox(np.random.default_rng(0).standard_normal(penalty.layout.size), 1.0)


def _same(a: Array | float, b: Array | float) -> bool:
    return np.array_equal(a, b) or np.allclose(a, b, rtol=1e-9, atol=0)


def require_symmetry(penalty: Penalty) -> None:
    """Otherwise the iterates would leave the symmetric matrices, and solve another problem."""
    shape = penalty.layout.shape
    if isinstance(penalty, ElementwisePenalty):
        arrays = penalty.l1, penalty.l2, penalty.lower, penalty.upper
        symmetric = all(_same(a, a.reshape(shape).T.ravel()) for a in arrays if a is not None)
    else:
        x = _probe(penalty)
        symmetric = _same(penalty.value(x), penalty.value(x.reshape(shape).T.flatten()))
    if not symmetric:
        raise InputError(
            "The variable is a symmetric matrix, but the regularizer treats entries (i, j) and "
            "(j, i) differently. Make its weights and bounds symmetric matrices; weights W mean "
            "the same as (W + W.T) / 2."
        )


def require_exemption(penalty: Penalty) -> None:
    """Terms drop the exempt entries by themselves. Any other regularizer must ignore them."""
    exempt = penalty.layout.exempt
    if exempt is None or isinstance(penalty, ElementwisePenalty):
        return
    x = _probe(penalty)
    if not _same(penalty.value(x), penalty.value(np.where(exempt, 0.0, x))):
        raise InputError(
            "The loss leaves some entries unpenalised, but this regularizer penalises them and has "
            "no weights to switch off. Have the loss penalise them too (logdet:diagonal=true), or "
            "the regularizer ignore them."
        )

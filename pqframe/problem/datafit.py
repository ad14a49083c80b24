"""The base class of every loss of the predictions z = Xw + b + offset."""

from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from pqframe.contracts.capabilities import fallback
from pqframe.linalg.native import Array

#: The array y, or whatever a datafit's `prepare` made of it.
Targets = Any


class Datafit:
    """A smooth convex function of z, for all rows at once. Define `value` and `gradient`.

    The core supplies the intercept, offsets, matrix products, working sets, paths and folds. The
    rows keep their order, and y may have several columns. Everything below `gradient` is optional.
    Never change z or y.
    """

    #: None: y is numbers, as the user gave them. "binary": any two labels, coded -1 and 1 in
    #: sorted order. "multiclass": z and y have a column per class, and y is one-hot.
    labels: ClassVar[Literal["binary", "multiclass"] | None] = None

    #: Whether each column of a two-dimensional y is a task, with its own column of z and of w.
    multitask: ClassVar[bool] = False

    #: Whether the curvature is constant, so that a Hessian never has to be computed twice.
    quadratic: ClassVar[bool] = False

    #: Whether the loss can fall for ever without reaching its infimum, as the logistic does. The
    #: solver then looks out for problems with no finite optimum.
    saturates: ClassVar[bool] = False

    #: Whether adding a constant to a column of z changes nothing. It has no intercept.
    shift_invariant: ClassVar[bool] = False

    #: Whether to score held-out rows by what they add to the loss of the training rows, and not
    #: on their own. The value must then be a sum divided by the rows' total weight.
    held_out_by_difference: ClassVar[bool] = False

    def value(self, z: Array, y: Targets) -> float | Array:
        """The whole of f, as one number: the core takes no mean. Infinite outside its domain."""
        raise NotImplementedError(f"{type(self).__name__} must define value(z, y).")

    def gradient(self, z: Array, y: Targets) -> Array:
        """With respect to z."""
        raise NotImplementedError(f"{type(self).__name__} must define gradient(z, y).")

    @fallback
    def prepare(self, y: Array) -> Targets:
        """Work that is done once, such as a sort. The result is y from then on."""
        return y

    @fallback
    def prepare_weighted(self, y: Array, weights: Array) -> Targets:
        """`prepare`, for rows with these positive weights. It unlocks sample and class weights."""
        raise NotImplementedError

    @fallback
    def curvature(self, z: Array, y: Targets) -> Array:
        """The diagonal of the Hessian in z, or an estimate. It seeds L-BFGS."""
        raise NotImplementedError

    @fallback
    def curvature_product(self, z: Array, y: Targets, move: Array) -> Array:
        """The Hessian in z times `move`. Without it, Newton steps use finite differences."""
        raise NotImplementedError

    @fallback
    def curvature_root(self, z: Array, y: Targets, moves: Array) -> Array:
        """L times each row of `moves`, where L'L is the Hessian in z: the fastest Newton steps.

        L may have any number of rows. It is used only when z has one column.
        """
        raise NotImplementedError

    @fallback
    def conjugate(self, u: Array, y: Targets) -> float | Array:
        """sup_z u . z - value(z, y), infinite outside its domain. It unlocks the duality gap."""
        raise NotImplementedError

    @fallback
    def lower_bound(self, y: Targets) -> float:
        """A number that the value is never below, such as 0. It too unlocks the duality gap."""
        raise NotImplementedError

    @fallback
    def check_targets(self, y: Array) -> None:
        """Raise pqframe.InputError for targets that the loss cannot take."""

    @fallback
    def for_targets(self, y: NDArray[Any]) -> "Datafit":
        """The loss to use for y as the user gave it, so that a name can cover several kinds."""
        return self

    @fallback
    def link(self, mean: Array) -> Array:
        """A guess at the best constant z, from the mean of y. It only saves time."""
        return np.zeros_like(mean)

    @fallback
    def response(self, z: Array) -> Array | None:
        """The expected target at z. With labels: the probability of the second label, or of
        each class, or None if the loss gives no probabilities."""
        return None if self.labels else z

    @fallback
    def events(self, y: Array) -> NDArray[np.bool_]:
        """A mask of rows, at least one of which every fold needs to train on."""
        raise NotImplementedError

    @fallback
    def metrics(self, z: Array, y: Targets) -> dict[str, float]:
        """Named measures of the predictions, which cross-validation reports beside the loss."""
        return {}

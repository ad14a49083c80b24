"""The exact minimiser of |root d + residual|^2 / 2 + terms(center + d), by an active-set method.

It keeps a QR factorisation of the columns on the face and never forms root' root, so its error
grows with the condition number of `root` and not with the square of that.
"""

import attrs
import numpy as np

from pqframe.linalg.coordinate_terms import CoordinateTerms
from pqframe.linalg.native import EPSILON, Array, Indices

# A pull on a coordinate below this, relative to its column and the residual, is rounding error.
_LEAST_PULL = 4 * EPSILON
# Changes of face, for each coordinate. Only cycling on rounding errors could need more.
_CHANGES_PER_COORDINATE = 20


@attrs.frozen(eq=False)
class Minimum:
    point: Array
    #: root (point - center), free of the rounding that a product with a huge step would have.
    image: Array


def minimise(
    root: Array, residual: Array, resolution: Array, terms: CoordinateTerms, center: Array
) -> Minimum:
    """A column depends on others if it is within `resolution` of their span, relative to itself."""
    ridged = np.flatnonzero(terms.l2)
    ridge = np.zeros((len(ridged), len(center)))
    ridge[np.arange(len(ridged)), ridged] = np.sqrt(terms.l2[ridged])
    stacked = np.vstack((root, ridge))
    search = _Search(stacked, np.concatenate((residual, ridge @ center)), resolution, terms, center)
    for _ in range(_CHANGES_PER_COORDINATE * (len(center) + 1)):
        if search.reaches_face_minimum() and not search.admit():
            break
    return Minimum(search.u, search.image[: len(root)])


class _Face:
    """Independent columns of a matrix, with their factors Q (square) and R."""

    def __init__(self, matrix: Array, candidates: Indices, noise: Array) -> None:
        from scipy.linalg import qr

        self._matrix, self._noise = matrix, noise
        self.members = candidates[:0]
        self._q, self._r = np.eye(len(matrix)), np.empty((len(matrix), 0))
        if len(candidates):
            scaled = matrix[:, candidates] / noise[candidates]
            self._q, r, order = qr(scaled, pivoting=True, check_finite=False)
            rank = np.count_nonzero(np.abs(r.diagonal()) > 1)
            self.members = candidates[order[:rank]]
            self._r = r[:, :rank] * noise[self.members]

    def _solve(self, v: Array, transposed: bool = False) -> Array:
        from scipy.linalg import solve_triangular

        if not len(v):
            return v
        return solve_triangular(self._r[: len(v)], v, trans=int(transposed), check_finite=False)

    def newton_step(self, residual: Array, slopes: Array) -> tuple[Array, Array]:
        """The p that minimises |columns p + residual|^2 / 2 + slopes . p, and columns p."""
        basis = self._q[:, : len(self.members)]
        coefficients = -(residual @ basis + self._solve(slopes, transposed=True))
        return self._solve(coefficients), basis @ coefficients

    def combination(self, j: int) -> Array | None:
        """The weights that make column j from the members, or None if it is independent."""
        inside, outside = np.split(self._matrix[:, j] @ self._q, [len(self.members)])
        return None if np.linalg.norm(outside) > self._noise[j] else self._solve(inside)

    def add(self, j: int) -> None:
        from scipy.linalg import qr_insert

        self._q, self._r = qr_insert(
            self._q, self._r, self._matrix[:, j], len(self.members), "col", check_finite=False
        )
        self.members = np.append(self.members, j)

    def remove(self, position: int) -> None:
        from scipy.linalg import qr_delete

        self._q, self._r = qr_delete(
            self._q, self._r, position, 1, "col", overwrite_qr=True, check_finite=False
        )
        self.members = np.delete(self.members, position)


class _Search:
    """The point u, which only descends, and the face on which it moves."""

    def __init__(
        self, matrix: Array, residual: Array, resolution: Array, terms: CoordinateTerms, u: Array
    ) -> None:
        self._matrix, self._residual, self._terms = matrix, residual, terms
        self.u, self.image = u.copy(), np.zeros(len(residual))
        norms = np.linalg.norm(matrix, axis=0)
        self._norms = np.where(norms > 0, norms, 1.0)
        self._noise = resolution * self._norms
        self._face = _Face(matrix, terms.face(u), self._noise)
        #: The side of zero on which each member of the face is, or is about to be.
        self._signs = np.sign(u)
        #: Coordinates that were admitted in vain, since the point last moved.
        self._tried = np.zeros(len(u), dtype=bool)
        self._grew = False

    def reaches_face_minimum(self) -> bool:
        """Move towards it. A coordinate that meets a kink or a bound first leaves the face."""
        members = self._face.members
        slopes = (self._terms.l1 * self._signs)[members]
        step, image = self._face.newton_step(self._residual + self.image, slopes)
        length, blocker = self._advance(members, step, 1.0)
        self.image += length * image
        if blocker is not None:
            self._face.remove(blocker)
        return blocker is None

    def admit(self) -> bool:
        """Let in the coordinate that is pulled hardest. False if none is pulled."""
        residual = self._residual + self.image
        gradient, (least, greatest) = residual @ self._matrix, self._terms.slopes(self.u)
        pulls = np.clip(-gradient, least, greatest) + gradient
        sizes = np.abs(pulls) / self._norms
        sizes[self._face.members] = sizes[self._tried] = 0
        j = int(sizes.argmax())
        if not sizes[j] > _LEAST_PULL * np.linalg.norm(residual):
            return False
        direction = -np.sign(pulls[j])
        self._signs[j] = np.sign(self.u[j]) or direction
        weights = self._face.combination(j)
        if weights is None:
            self._face.add(j)
            self._grew = True
        else:
            self._exchange(j, direction * np.append(-weights, 1.0))
        self._tried[j] = True
        return True

    def _exchange(self, j: int, step: Array) -> None:
        """Along this step of the members and j, the quadratic is flat. The penalty may fall."""
        moved = np.append(self._face.members, j)
        rounding = self._noise[moved] @ np.abs(step) * np.linalg.norm(self._residual + self.image)
        if not (self._terms.l1 * self._signs)[moved] @ step < -rounding:
            return
        blocker = self._advance(moved, step, np.inf)[1]
        if blocker is not None and moved[blocker] != j:
            self._face.remove(blocker)
            if self._face.combination(j) is None:
                self._face.add(j)

    def _advance(self, moved: Indices, step: Array, longest: float) -> tuple[float, int | None]:
        """Go as far as the first kink or bound. Returns the length, and who stopped there."""
        terms, signs, u = self._terms.take(moved), self._signs[moved], self.u[moved]
        lower = np.where((terms.l1 > 0) & (signs > 0), np.maximum(terms.lower, 0), terms.lower)
        upper = np.where((terms.l1 > 0) & (signs < 0), np.minimum(terms.upper, 0), terms.upper)
        limits = np.where(step > 0, upper, lower)
        lengths = np.divide(limits - u, step, out=np.full(len(u), np.inf), where=step != 0)
        length = min(float(lengths.min(initial=np.inf)), longest)
        blocker = int(lengths.argmin()) if length < longest else None
        self.u[moved] = np.clip(u + length * step, lower, upper)
        if blocker is not None:
            self.u[moved[blocker]] = limits[blocker]
        if length > 0 and (blocker is not None or self._grew):
            self._tried[:] = False
        self._grew = False
        return length, blocker

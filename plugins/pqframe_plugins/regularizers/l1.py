import attrs

from pqframe.parts import Terms, TermsRegularizer


@attrs.frozen
class L1(TermsRegularizer):
    """sum_j |w_j|."""

    def terms(self, shape: tuple[int, ...]) -> Terms:
        return Terms(l1=1.0)

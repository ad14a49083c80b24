import runpy
from pathlib import Path

import numpy as np


def test_the_example_finds_the_stars_and_meets_the_optimality_conditions():
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples/deblurring/deblur.py"))
    blur, (truth, picture) = example["blur"], example["observe"]()
    result = example["restore"](picture)
    assert result.certified and np.linalg.norm(result.x - truth) < 0.15 * np.linalg.norm(truth)
    residual = picture - blur(result.x) - result.intercept
    pull = blur(residual) / len(picture) / result.lam
    assert abs(residual.mean()) < 1e-8 and result.x.min() == 0 and pull.max() < 1.001
    np.testing.assert_allclose(pull[result.x > 0], 1, atol=1e-3)

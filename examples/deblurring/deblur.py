"""Recover point sources from a blurred, noisy picture. The blur is an operator, never a matrix.

python deblur.py [picture.png]
"""

import sys

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator

import pqframe

SIDE, STARS, WIDTH, SKY, NOISE = 96, 40, 1.5, 0.2, 0.005


def blur(pixels):
    return gaussian_filter(pixels.reshape(SIDE, SIDE), WIDTH, mode="constant").ravel()


def observe():
    rng = np.random.default_rng(0)
    truth = np.zeros(SIDE**2)
    truth[rng.choice(SIDE**2, STARS, replace=False)] = rng.uniform(1, 3, STARS)
    return truth, blur(truth) + SKY + NOISE * rng.normal(size=SIDE**2)


def restore(picture):
    # A symmetric kernel with zeros beyond the edges is its own transpose.
    operator = LinearOperator((SIDE**2, SIDE**2), matvec=blur, rmatvec=blur, dtype=float)
    # The intercept is the sky's brightness, and light is never negative.
    return pqframe.solve(operator, picture, loss="lasso", regularizer="l1:lower=0", lam=4e-7)


def draw(path, **pictures):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4), layout="tight")
    for axes, (title, pixels) in zip(figure.subplots(1, 3), pictures.items(), strict=True):
        axes.imshow(pixels.reshape(SIDE, SIDE), cmap="gray")
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(path)


if __name__ == "__main__":
    truth, picture = observe()
    result = restore(picture)
    error = np.linalg.norm(result.x - truth) / np.linalg.norm(truth)
    print(f"{result.status}, gap {result.gap:.1e}, sky {result.intercept:.3f}, error {error:.1%}")
    if len(sys.argv) > 1:
        draw(sys.argv[1], truth=truth, observed=picture, restored=result.x)

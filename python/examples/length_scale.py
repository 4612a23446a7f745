"""Draws a random field, and finds its length scale again by maximum likelihood."""

import numpy as np
from scipy.optimize import minimize_scalar

import hierax

TRUE_LENGTH = 0.1
NOISE = 0.01


def kernel(length: float) -> hierax.Kernel:
    return hierax.Kernel("matern32", length, nugget=NOISE)


def main() -> None:
    rng = np.random.default_rng(1)
    points = rng.random((2200, 2))
    values = hierax.HFactor.from_kernel(points, kernel(TRUE_LENGTH)).lower @ rng.normal(size=2200)
    known, hidden = slice(2000), slice(2000, None)

    def process(log_length: float) -> hierax.GaussianProcess:
        return hierax.GaussianProcess(points[known], values[known], kernel(np.exp(log_length)))

    best = minimize_scalar(
        lambda log_length: -process(log_length).log_likelihood,
        bounds=np.log([0.02, 0.5]),
        options={"xatol": 0.005},
    )
    fitted = process(best.x)
    print(f"length: {np.exp(best.x):.3f}, after {best.nfev} factorisations")
    print(f"log-likelihood: {fitted.log_likelihood:.3f} ± {fitted.log_likelihood_error:.0e}")

    prediction = fitted.predict(points[hidden])
    scores = (values[hidden] - prediction.means) / np.sqrt(prediction.variances + NOISE)
    print(f"hidden values within two standard deviations: {np.mean(abs(scores) < 2):.2f}")


if __name__ == "__main__":
    main()

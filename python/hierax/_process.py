"""Gaussian-process regression, or kriging."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arguments import Reals, coordinates, vector
from ._errors import InvalidInput
from ._kernel import Kernel, kernel_struct
from ._objects import Object
from ._sealed import Record, read_only


@dataclass(frozen=True, eq=False)
class Prediction(Record):
    """The process at targets. The errors are estimates of the largest absolute ones."""

    means: Reals
    variances: Reals
    """Of the process. Add the noise for those of new measurements."""
    mean_error: float
    variance_error: float


class GaussianProcess(Object[_abi.Process]):
    """A process with the covariance `kernel`, conditioned on `values` at `points`.

    mean: a constant, or "estimate" for ordinary kriging.
    noise: a variance for each point, which adds to the kernel's nugget.
    stretch: for each axis, a factor on the kernel's length.
    radius: makes points longitudes and latitudes in degrees, on a sphere of this radius.
    tolerance: of the likelihood and the predictions. By default the aim is 1e-6.
    """

    def __init__(
        self,
        points: ArrayLike,
        values: ArrayLike,
        kernel: Kernel,
        *,
        mean: float | Literal["estimate"] = 0.0,
        noise: ArrayLike | None = None,
        stretch: ArrayLike | None = None,
        radius: float | None = None,
        tolerance: float | None = None,
    ) -> None:
        table = coordinates(points, "points")
        count, self._dim = table.shape
        factors = () if stretch is None else vector(stretch, "stretch", self._dim)
        options = _abi.ProcessOptions(
            mean=None if mean == "estimate" else mean,
            estimate_mean=bool(mean == "estimate"),
            radius=radius,
            tolerance=tolerance,
            **{f"stretch_{axis}": factor for axis, factor in zip("xyz", factors, strict=False)},
        )
        self._handle = _abi.process_new(
            count,
            self._dim,
            table,
            vector(values, "values", count),
            None if noise is None else vector(noise, "noise", count),
            kernel_struct(kernel),
            options,
        )
        self._weights = np.empty(count)
        fit = _abi.process_fit(self._handle, self._weights)
        self._log_likelihood, self._log_likelihood_error, self._mean = fit

    @property
    def log_likelihood(self) -> float:
        """That of the values."""
        return self._log_likelihood

    @property
    def log_likelihood_error(self) -> float:
        """An estimate of its absolute error."""
        return self._log_likelihood_error

    @property
    def mean(self) -> float:
        """As given or estimated."""
        return self._mean

    @property
    def weights(self) -> Reals:
        """K⁻¹(values − mean)."""
        return read_only(self._weights)

    def _targets(self, targets: ArrayLike) -> Reals:
        table = coordinates(targets, "targets")
        if table.shape[1] != self._dim:
            wanted = f"a row of {self._dim} coordinates for each point"
            raise InvalidInput(f"targets must have {wanted}, but has the shape {np.shape(targets)}")
        return table

    def predict(self, targets: ArrayLike) -> Prediction:
        """Means and variances. Many targets in one call are cheaper than few in many."""
        table = self._targets(targets)
        means, variances = np.empty((2, len(table)))
        errors = _abi.process_predict(self._handle, len(table), table, means, variances)
        return Prediction(means, variances, *errors)

    def predict_means(self, targets: ArrayLike) -> tuple[Reals, float]:
        """The means alone, which are cheaper, and the estimate of their largest error."""
        table = self._targets(targets)
        means = np.empty(len(table))
        return means, _abi.process_predict(self._handle, len(table), table, means, None)[0]

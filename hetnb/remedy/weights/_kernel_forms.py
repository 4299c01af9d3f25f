"""The kernel smoother as a variance form, with its choice of bandwidth."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.base.display import number
from hetnb.base.errors import InputError, name_rows
from hetnb.remedy.weights._forms import Estimate, Parameters, VarianceForm, variance_form
from hetnb.remedy.weights.kernel_forms import Smoother

BANDWIDTHS = np.geomspace(0.2, 5, 30)  # in standard deviations of z
FLOOR = 0.001  # of the mean squared residual


@variance_form
@dataclass(frozen=True, eq=False)
class Kernel(VarianceForm):
    """A Gaussian kernel smoother of the squared residuals."""

    name, formula = "kernel", "sigma² times a local average of e² along z"
    methods = ("one_step",)
    _one_column = True
    _smoother: Any = None
    _edf: float = 1

    def parameters(self, names: tuple[str, ...], Z: Floats) -> Parameters:
        sd = float(Z.std(ddof=1))
        return {"bandwidth": (sd, BANDWIDTHS[0] * sd, BANDWIDTHS[-1] * sd)}

    def variance(self, coef: Floats, Z: Floats) -> Floats:
        floor = FLOOR * self._smoother.squares.mean()
        return np.asarray(np.maximum(self._smoother.at(Z[:, 0], coef[0]), floor))

    def _directions(self, coef: Floats, Z: Floats) -> Floats:
        """A smoother has no gradient, so count the polynomials up to just above its edf."""
        across = 2 * (Z[:, 0] - Z.min()) / np.ptp(Z) - 1
        degree = int(np.clip(np.ceil(self._edf) + 1, 3, 12))
        return np.polynomial.legendre.legvander(across, degree)[:, 1:]

    def _estimate(self, smoother: Smoother, b: float, rows: Any) -> Estimate:
        v, edf = smoother.smooth(b)
        floored = v < FLOOR * smoother.squares.mean()
        note = (
            f"The smoothed variance was raised to {FLOOR:g} of the average in "
            f"{name_rows(rows[floored])}, so that no weight is unlimited."
        )
        form = replace(self, _smoother=smoother, _edf=edf)
        notes = (note,) * bool(floored.any())
        return Estimate(form, np.array([b]), np.array([np.nan]), edf, notes=notes)

    def _given(self, coef: Floats, e: Floats, Z: Floats, rows: Any) -> Estimate:
        if not coef[0] >= (least := 0.02 * Z.std()):
            raise InputError(f"The bandwidth must be at least {number(least)} for this z.")
        return self._estimate(Smoother(Z[:, 0], e**2, coef[0]), coef[0], rows)

    def _from_residuals(self, e: Floats, Z: Floats, rows: Any) -> Estimate:
        widths = BANDWIDTHS * Z.std(ddof=1)
        smoother = Smoother(Z[:, 0], e**2, widths[0])
        best = int(np.argmin([smoother.gcv(b) for b in widths]))
        estimate = self._estimate(smoother, widths[best], rows)
        if 0 < best < len(widths) - 1:
            return estimate
        meaning = "hardly changes along z" if best else "may change faster than the curve shows"
        note = (
            f"The bandwidth, {number(widths[best])}, is on the {'upper' if best else 'lower'} "
            f"bound of those tried: the variance {meaning}."
        )
        return replace(estimate, on_bound=True, notes=(*estimate.notes, note))

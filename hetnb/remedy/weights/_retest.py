"""The test for heteroscedasticity that is left after weighting, for any linear model."""

import numpy as np

from hetnb.base.errors import InputError
from hetnb.detect.auxiliary import AuxiliaryTest, auxiliary, chi_square_test, squared_residuals
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.formula.design import Design
from hetnb.regression._model import LinearModel
from hetnb.remedy.weights.retest import new_directions


def unfitted_test(model: LinearModel, z: Design) -> AuxiliaryTest:
    """n R² on z, the model's columns and the squares of both, beyond `model.estimated`."""
    X = model.design.predictors()
    others = [j for j, name in enumerate(X.names) if name not in z.names]
    names = [*z.names, *(X.names[j] for j in others)]
    raw = np.column_stack([z.matrix, X.matrix[:, others]])
    squared = len(names) if 2 * len(names) <= model.n / 3 else len(z.names)  # rows are scarce
    columns = new_directions(raw, squared)
    way_out = "Name a few columns: .retest(z)."
    try:
        regression = auxiliary(
            scaled_squares(model.e), columns, model, noise=1e-7, way_out=way_out
        )
    except InputError as error:
        if "same columns" not in str(error):
            raise
        raise InputError(
            "The weights were fitted in every direction that z and the model's columns offer, so "
            "nothing is left to test. Name other columns of the data: .retest(z)."
        ) from None
    labels = [*names, *(f"{name}^2" for name in names[:squared])]
    shown = np.column_stack([raw, raw[:, :squared] ** 2])
    return chi_square_test(
        model.n * regression.r2,
        regression,
        name="Leftover variance",
        variant="on z, the predictors and squares",
        null="the weighted residuals have constant variance",
        _shown=(squared_residuals(model), model.e**2, shown, labels),
        _rule="n R²",
    )

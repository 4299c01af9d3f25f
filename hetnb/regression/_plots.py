"""A first look at any fit: where the residuals are large, and which rows it leans on."""

import numpy as np

from hetnb.base.look import GREY, ORANGE, Picture, label, panels, plain, scatter
from hetnb.regression._model import LinearModel


def fit_picture(model: LinearModel) -> Picture:
    """Residuals against fitted values, and standardised residuals against leverage."""
    figure, (left, right) = panels(2)
    scatter(left, model.fitted, model.e)
    reading = (
        "A right mean and constant variance give an even band about 0. "
        "hn.residual_plot shows how much it may vary by chance."
    )
    label(left, "Residuals", reading, x="Fitted value", y=model.e_label)

    h, r = model.solution.leverage[~model.alone], model.standardised[~model.alone]
    scatter(right, h, r)
    influential = np.flatnonzero(r**2 * h / (1 - h) > 0.5 * model.solution.rank)
    right.scatter(h[influential], r[influential], 90, "none", edgecolors=ORANGE)
    right.margins(0.08)
    for i in influential[:8]:
        row = plain(model.rows[~model.alone][i])
        shift, side = ((-8, 0), "right") if h[i] > h.max() / 2 else ((8, 0), "left")
        right.annotate(row, (h[i], r[i]), shift, textcoords="offset points", ha=side, size=9)
    reading = "A point far right and far from 0 moves the fit. " + (
        "Rings mark a Cook's distance above 0.5."
        if len(influential)
        else "No Cook's distance is above 0.5."
    )
    reading += f" Not shown: {model.alone.sum():,} of leverage 1." * bool(model.alone.any())
    label(right, "Influence", reading, x="Leverage", y="Standardised residual")
    for ax in left, right:
        ax.axhline(0, color=GREY, lw=0.8)
    return figure

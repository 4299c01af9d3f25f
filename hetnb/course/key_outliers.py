"""Invoices: outlier, or variance?

The SD is proportional to the quantity. Four small invoices are overpriced by seven to nine of
their own SDs, which is little beside the scatter of the large ones.
"""

from functools import partial

import numpy as np
import pandas as pd

from hetnb.base.errors import InputError, collecting
from hetnb.course.clicker import Question
from hetnb.course.draws import Draws
from hetnb.course.exercises import Exercise, Follows, names
from hetnb.data.catalogue import datasets
from hetnb.detect._other_checks import influence, loocv
from hetnb.outliers._forward_search import forward_search
from hetnb.regression._fit import ols
from hetnb.remedy.weights._fgls import fgls

TITLE = "Outlier or variance?"


def data(draws: Draws) -> pd.DataFrame:
    """300 invoices, numbered from 1001."""
    n = 300
    quantity = np.round(20 + 980 * draws.uniform("quantity", n) ** 1.5)
    error = draws.normal("value", n)
    false = np.argsort(draws.uniform("which", n), kind="stable")[:4]
    quantity[false] = np.round(draws.uniform("small", 4, 40, 120))
    error[false] = draws.uniform("excess", 4, 7, 9)
    value = np.round(50 + 12 * quantity + 1.2 * quantity * error, 2)
    invoices = pd.RangeIndex(1001, 1001 + n, name="invoice")
    return pd.DataFrame({"quantity": quantity.astype(int), "value": value}, index=invoices)


def exercises(data: pd.DataFrame) -> dict[str, Exercise]:
    """The answers and slips for this table."""
    states = datasets.load("education").set_index("state")
    schools, fit = (
        ols("spending ~ income + under18 + urban", states),
        ols("value ~ quantity", data),
    )
    pull, error, flags = influence(schools), loocv(schools).rmse, influence(fit)
    # The answers are the paper's rule's. For about one ID in 100 the default clears an invoice or
    # two, and that is right as well.
    searched = partial(forward_search, fit, rng=0, progress=False)
    search = searched("~ log(quantity)", form="exp", rule="paper")
    default, constant = searched("~ log(quantity)", form="exp"), searched(form="constant")
    suspects = data["quantity"][data.index.isin(flags.large_resid)]

    def price_without(outliers: frozenset[str]) -> float:
        """The slope of the search that declared these, or else of the weighted fit to the rest."""
        for found in search, default, constant:
            if outliers == names(found.outliers):
                return float(found.fit.coef["quantity"])
        rest = data[~data.index.astype(str).isin(outliers)]
        try:
            with collecting(quiet=True):
                weighted = fgls(ols("value ~ quantity", rest), "~ log(quantity)", method="ml")
        except InputError:  # too few invoices are left
            return np.nan
        return float(weighted.coef["quantity"])

    return {
        "5a": Exercise(
            "the states whose leverage is above twice the mean",
            names(pull.high_leverage),
            "Compare schools.leverage with twice its mean, and give the states' two-letter labels.",
            {
                "That is the list by Cook's distance.": names(pull.influential),
                "The leverages add up to 4, not 3: the intercept counts.": names(
                    states.index[schools.leverage > 2 * 3 / 50]
                ),
            },
        ),
        "5b": Exercise(
            "the leave-one-out root mean squared error",
            error,
            "Divide each residual by 1 - leverage; then square, average and take the root.",
            {
                "That is the mean squared error. Take its root.": error**2,
                "Those residuals are as fitted. Divide each by 1 - leverage.": (
                    np.sqrt(np.mean(schools.resid**2))
                ),
                "That is the residual SD of the fit to all the states.": schools.sigma,
                "Divide by 1 - leverage, not by its root.": (
                    np.sqrt(np.mean(schools.resid**2 / (1 - schools.leverage)))
                ),
            },
        ),
        "5c": Exercise(
            "the median quantity of the invoices with a standardised residual beyond 2",
            float(suspects.median()),
            "hn.influence(fit).large_resid holds their labels, for invoices.loc[...].",
            {
                "That is the median of all the invoices.": data["quantity"].median(),
                "That is their mean.": suspects.mean(),
            },
        ),
        "5d": Exercise(
            "the invoices that the search declares outliers",
            names(search.outliers),
            'Use z="~ log(quantity)", form="exp" and rng=0, and take .outliers.',
            {
                "That search took the variance to be constant.": names(constant.outliers),
                "Those are the large residuals of least squares.": names(flags.large_resid),
                "Those are positions. Give the invoice numbers.": names(
                    data.index.get_indexer(pd.Index(search.outliers))
                ),
            },
            also=[names(default.outliers)],
        ),
        "5e": Exercise(
            "the price of one more unit, from the clean weighted fit",
            search.fit.coef["quantity"],
            "The search's .fit is a fit like any other.",
            {
                "That is least squares on all the invoices.": fit.coef["quantity"],
                "The outliers are gone, but that fit has no weights.": (
                    ols("value ~ quantity", data.drop(index=search.outliers)).coef["quantity"]
                ),
            },
            also=[default.fit.coef["quantity"]],
            follows=Follows("5d", price_without),
        ),
    }


QUESTIONS = {
    "5.1": Question(
        "A test of constant variance rejects. Without one state it does not. What do you do?",
        {
            "Delete the state, and report constant variance.": "A true value that is awkward is "
            "still true. Deleting it in silence hides the main thing that you learnt.",
            "Keep it, and estimate weights.": "The variance function would rest on one "
            "observation.",
            "Check it, and report both analyses.": "One observation cannot tell you whether it "
            "is a freak or the wide end of a fan. Say what depends on it.",
        },
        right="C",
    ),
    "5.2": Question(
        "The variance of the invoices grows with their size. Where will the rule 'standardised "
        "residual beyond 2' find its suspects?",
        {
            "Mostly among the large invoices.": "It uses one SD for all, which is too small for "
            "the large invoices and far too large for the small ones.",
            "Evenly, since the residuals are standardised.": "Standardising allows for "
            "leverage. It still takes the errors to have one variance.",
            "Wherever the false invoices are.": "A false small invoice can be off by half its "
            "value, and still be nearer the line than an honest large one.",
        },
        right="A",
    ),
    "5.3": Question(
        "The curve shows the distance to the nearest observation outside the subset. Several "
        "similar outliers are left to the end. When is it highest?",
        {
            "At the start.": "Then the nearest observation outside is an ordinary one.",
            "About when the first of them is next to enter.": "Only outliers are left, and the "
            "fit is still clean. Once some are in, they widen the variance and hide the rest.",
            "Always at the very last step.": "By then the others are in the fit, and make the "
            "last one look less strange. That is masking.",
        },
        right="B",
    ),
}

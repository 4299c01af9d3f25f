"""Card spending: the sandwich, weights and intervals."""

import numpy as np
import pandas as pd

from hetnb.course.clicker import Question
from hetnb.course.draws import Draws
from hetnb.course.exercises import Exercise, roundings
from hetnb.data.catalogue import datasets
from hetnb.regression._fit import Fit, ols
from hetnb.remedy.weights._fgls import fgls

TITLE = "Fix it"
FORMULA = "expenditure ~ income"


def data(draws: Draws) -> pd.DataFrame:
    """400 of the cardholders."""
    people = datasets.load("CreditCard")[["expenditure", "income", "age", "owner"]]
    return draws.rows(people[people["expenditure"] > 0], 400)


def weighted_slope(data: pd.DataFrame, variance: "pd.Series[float]", hint: str) -> Exercise:
    """The slope with the right weights for these variances."""

    def slope(power: float) -> float:
        root_weights = variance ** (power / 2)
        return float(np.polyfit(data["income"], data["expenditure"], 1, w=root_weights)[0])

    slips = {
        "You weighted by 1/sd. A weight is 1/variance.": slope(-0.5),
        "You weighted by the variance, which favours the noisy data. Use 1/variance.": slope(1),
        "You weighted by the sd, which favours the noisy data. Use 1/variance.": slope(0.5),
        "You weighted by 1/variance², so something was squared twice.": slope(-2),
        "That is the slope without weights.": slope(0),
    }
    return Exercise("the weighted slope", slope(-1), hint, slips)


def robust_error(fit: Fit, kind: str, hint: str) -> Exercise:
    """The slope's standard error of one kind."""
    se = {
        k: np.sqrt(fit.vcov(k).to_numpy()[1, 1])
        for k in ("classical", "HC0", "HC1", "HC2", "HC3")
    }
    slips = {f"That is the {k} standard error, not {kind}.": se[k] for k in se if k != kind}
    slips["That is the variance. Take its root."] = se[kind] ** 2
    slips["That is the intercept's. Python counts from 0."] = np.sqrt(
        fit.vcov(kind).to_numpy()[0, 0]
    )
    return Exercise(f"the slope's {kind} standard error", se[kind], hint, slips)


def exercises(data: pd.DataFrame) -> dict[str, Exercise]:
    """The answers and slips for this table."""
    fit, logged = ols(FORMULA, data), ols("log(expenditure) ~ log(income)", data)
    second = ols("log(e2) ~ log(income)", data.assign(e2=fit.resid**2))
    power = fgls(fit, "income", form="power").variance.coef["income"]

    def ends(interval: str, coverage: float) -> "pd.Series[float]":
        return logged.predict({"income": [6]}, interval, coverage).iloc[0][["lower", "upper"]]

    return {
        "3a": robust_error(
            fit, "HC0", "The filling is X.T @ np.diag(e**2) @ X. Multiply with @, not *."
        ),
        "3b": robust_error(
            fit, "HC3", "Divide each residual by 1 - leverage, and then square it."
        ),
        "3c": weighted_slope(
            data, data["income"] ** 2, "If the sd is c × income, what is the variance?"
        ),
        "3d": weighted_slope(
            data,
            second.fitted.map(np.exp),
            "The second regression's fitted values are log variances. Undo the log, then invert.",
        ),
        "3e": Exercise(
            "the power of income that the standard deviation follows",
            power / 2,
            "Start from better.variance.coef.",
            {
                "That is the variance's power. The sd is the root of the variance.": power,
                "The root of a power halves the exponent.": np.sqrt(abs(power)),
            },
            also=[rounded / 2 for rounded in roundings(power)],
        ),
        "3f": Exercise(
            "the interval's two ends, in dollars",
            tuple(np.exp(ends("prediction", 0.99))),
            "Income is in units of $10,000, so ask for 6. The formula takes the log for you.",
            {
                "Those are logs of dollars. Take exp of each end.": tuple(
                    ends("prediction", 0.99)
                ),
                "That is the 95% interval.": tuple(np.exp(ends("prediction", 0.95))),
                "That is an interval for the median, not for one person.": tuple(
                    np.exp(ends("confidence", 0.99))
                ),
            },
        ),
    }


QUESTIONS = {
    "3.1": Question(
        "You change from classical to robust standard errors. What happens to the estimated slope?",
        {
            "Nothing.": "It is the same least-squares line. Only its stated uncertainty changes.",
            "It moves towards the quiet observations.": "Weights do that. The sandwich does not "
            "refit.",
            "It becomes resistant to outliers.": "Robust here means valid under "
            "heteroscedasticity. An outlier pulls the line as hard as before.",
        },
        right="A",
    ),
    "3.2": Question(
        "One observation's error has three times the standard deviation of another's. If the "
        "quiet one has weight 1, the noisy one should have weight",
        {
            "3.": "That would trust the noisy observation more.",
            "1/3.": "That is what each side of its equation is multiplied by. The weight "
            "multiplies the squared residual.",
            "1/9.": "It takes nine noisy observations to make an average as precise as one "
            "quiet one.",
        },
        right="C",
    ),
    "3.3": Question(
        "You raise the power in the variance function far above its estimate. What do the "
        "weighted residuals look like, from low income to high?",
        {
            "An even band.": "That is how they look near the estimate.",
            "A fan that opens.": "That is how they look when the power is too low.",
            "A fan that closes.": "The high incomes are now divided by too much. Weights can "
            "overcorrect.",
        },
        right="C",
    ),
    "3.4": Question(
        "A 95% prediction interval from least squares misses too many full professors. Will HC3 "
        "standard errors mend it?",
        {
            "Yes: they allow for any variance.": "They do so for the coefficients. Those make "
            "only a sliver of a prediction interval's width.",
            "No: it needs a model for the variance.": "Nearly all the width is the new person's "
            "own error, so you must say how large that is at her rank.",
            "No, but more observations would.": "More observations pin down the line. The "
            "interval would still have one width for all.",
        },
        right="B",
    ),
}

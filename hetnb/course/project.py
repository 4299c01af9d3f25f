"""The open project: a courier's deliveries, with one hidden cause for each student.

Everyone has the same columns and the same questions, which are in nbs/course/project.md.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.course.draws import Draws, student_id, term_name
from hetnb.course.labs import student_ids
from hetnb.course.planted import first_fit, r_squared, residuals, score_pvalue
from hetnb.regression._fit import ols

STREAM = 100  # in place of a lab's number
DEPOTS, EACH = 25, 12
DEPOT = np.repeat(np.arange(DEPOTS), EACH)
FORMULA = "minutes ~ distance + stops + weight + hour + vehicle"
TOMORROW = {"distance": 45.0, "stops": 11, "weight": 450, "hour": 17.0, "vehicle": "truck"}
# Each cause, with the columns in which it may lie.
CAUSES = {
    "nothing": [""],
    "a fan": ["distance", "stops", "weight"],
    "a bulge": ["hour"],
    "unequal groups": ["vehicle"],
    "a wrong mean": ["weight", "hour"],
    "one observation": [""],
    "clusters": ["depot"],
}


@dataclass(frozen=True)
class Truth:
    """The model behind one student's table."""

    cause: str
    column: str
    slope: float
    sigma: float

    def mean(self, d: pd.DataFrame) -> Floats:
        line = 15 + self.slope * d["distance"] + 4 * d["stops"] + 0.03 * d["weight"]
        line += 8 * (d["vehicle"] == "truck")
        if self.cause == "a wrong mean" and self.column == "hour":
            line += 0.45 * self.sigma * (9 - (d["hour"] - 17) ** 2)
        elif self.cause == "a wrong mean":
            line += self.sigma * (d["weight"] / 190) ** 2
        return line.to_numpy(float)

    def sd(self, d: pd.DataFrame) -> Floats:
        shape = np.ones(len(d))
        if self.cause == "a fan":
            typical = {"distance": 25, "stops": 7, "weight": 220}[self.column]
            shape = 0.1 + 0.8 * d[self.column].to_numpy(float) / typical
        elif self.cause == "a bulge":
            shape = 0.5 + 1.3 * np.exp(-((d["hour"].to_numpy(float) - 17) ** 2) / 1.5)
        elif self.cause == "unequal groups":
            shape = np.where(d["vehicle"] == "truck", 1.5, 0.6)
        return np.asarray(self.sigma * shape)


def truth_of(draws: Draws) -> Truth:
    which, where, slope, sigma = draws.uniform("truth", 4)
    cause = list(CAUSES)[int(which * len(CAUSES))]
    column = CAUSES[cause][int(where * len(CAUSES[cause]))]
    return Truth(cause, column, round(1.2 + 0.8 * slope, 2), round(5 + 3 * sigma, 1))


def deliveries(truth: Truth, draws: Draws) -> pd.DataFrame:
    """A depot's routes are of like length, and a long route has many stops."""
    n = len(DEPOT)
    length = 0.9 * draws.normal("depot", DEPOTS)[DEPOT] + 0.44 * draws.normal("route", n)
    stops = np.exp(1.9 + 0.38 * (0.55 * length + 0.84 * draws.normal("stops", n)))
    columns = {
        "depot": [f"D{depot + 1:02}" for depot in DEPOT],
        "distance": np.round(24 * np.exp(0.45 * length), 1),
        "stops": np.round(stops).astype(int),
        "weight": np.round(210 * np.exp(0.5 * draws.normal("weight", n))).astype(int),
        "hour": np.round(draws.uniform("hour", n, 14, 20), 1),
        "vehicle": np.where(draws.uniform("vehicle", n) < 0.4, "truck", "van"),
    }
    table, noise = pd.DataFrame(columns), draws.normal("minutes", n)
    if truth.cause == "clusters":
        noise = 0.8 * draws.normal("shared", DEPOTS)[DEPOT] + 0.6 * noise
    elif truth.cause == "one observation":
        noise[table["distance"].argmax()] = draws.uniform("slip", 1, 13, 17)[0]
    table["minutes"] = np.round(truth.mean(table) + truth.sd(table) * noise, 1)
    mixed = table.iloc[np.argsort(draws.uniform("order", n), kind="stable")]
    return mixed.set_axis(pd.RangeIndex(1001, 1001 + n, name="delivery"))


def shows(truth: Truth, table: pd.DataFrame) -> bool:
    """Whether the cause can be seen, and chance has added no second one."""
    numbers = table[["distance", "stops", "weight", "hour"]].to_numpy(float)
    X = np.column_stack([numbers, table["vehicle"] == "truck"])
    bent, y = np.column_stack([X, numbers**2]), table["minutes"].to_numpy()
    e, depots = residuals(y, X), pd.get_dummies(table["depot"]).to_numpy(float)
    z: Floats = (y - truth.mean(table)) / truth.sd(table)
    pvalue = score_pvalue(e**2, bent if truth.column == "hour" else X)
    if truth.cause == "clusters":
        # Depot by depot, neither the mean nor the variance may seem to follow distance.
        level, square, length = np.array([e, e**2, X[:, 0]]) @ depots / EACH
        curve = np.column_stack([length, length**2])
        innocent = min(score_pvalue(level, curve), score_pvalue(square, curve)) > 0.4
        seen = innocent and r_squared(e, depots[:, 1:]) > 0.55
        z = residuals(z, depots[:, 1:]) / 0.6
    else:
        seen = pvalue > 0.2 if truth.cause == "nothing" else pvalue < 0.01
    if not seen or y.min() < 10 or table["weight"].max() > 900:
        return False
    usual = np.abs(z) < 10
    z, bent, depots = z[usual], bent[usual], depots[usual, 1:]
    others = [score_pvalue(z, bent), score_pvalue(z, depots), score_pvalue(z**2, bent)]
    return bool(np.abs(z).max() < 3.3 and min(others) > 0.15)


def drawn(student: object, term: object) -> tuple[Truth, pd.DataFrame]:
    draws = Draws(STREAM, student_id(student), term_name(term))
    truth = truth_of(draws)
    return truth, first_fit(draws, partial(deliveries, truth), partial(shows, truth))


def project(student: str | int, *, term: str | int | None = None) -> pd.DataFrame:
    """Get your table for the course's open project. It has one hidden cause, or none.

    Parameters
    ----------
    student : str or int
        Your ID. It gives the same table on any machine.
    term : str or int, optional
        An instructor's seed, which gives each ID a new table and a new cause.

    Examples
    --------
    >>> import hetnb as hn
    >>> list(hn.project("abc12").columns)
    ['depot', 'distance', 'stops', 'weight', 'hour', 'vehicle', 'minutes']
    """
    return drawn(student, term)[1]


def finding(truth: Truth, table: pd.DataFrame) -> str:
    """What a full report would have found."""
    low, high = np.quantile(truth.sd(table), [0.1, 0.9])
    sizes = f"The SD runs from {low:.1f} to {high:.1f} minutes (10th to 90th percentile)."
    if truth.cause == "a wrong mean":
        return (
            f"The mean is quadratic in {truth.column}. With that term the variance is constant."
        )
    if truth.cause == "one observation":
        wrong = table["distance"].idxmax()
        return f"Delivery {wrong} is misrecorded. Without it the variance is constant."
    return {
        "nothing": "The starting model is right, and the errors are homoscedastic.",
        "a fan": f"The error SD grows linearly with {truth.column}. {sizes}",
        "a bulge": f"The error SD peaks at hour 17, which a linear test cannot see. {sizes}",
        "unequal groups": f"The error SD is {high:.1f} minutes for trucks, and {low:.1f} for vans.",
        "clusters": "Errors in one depot have correlation 0.64. Their variance is constant.",
    }[truth.cause]


def key_row(truth: Truth, table: pd.DataFrame) -> dict[str, object]:
    """The truth, a sound analysis, and what the starting model would have said."""
    plain, tomorrow = ols(FORMULA, table), pd.DataFrame([TOMORROW])
    fit, kind, how = plain, "HC3", "HC3 standard errors"
    if truth.cause == "nothing":
        kind, how = "classical", "the starting model"
    elif truth.cause == "a wrong mean":
        fit = ols(f"{FORMULA} + I({truth.column}^2)", table)
        kind, how = "classical", f"with I({truth.column}^2)"
    elif truth.cause == "one observation":
        fit = ols(FORMULA, table.drop(index=table["distance"].idxmax()))
        kind, how = "classical", "without that delivery"
    elif truth.cause == "clusters":
        fit, kind, how = ols(FORMULA, table, cluster="depot"), "CR2", "CR2, clustered by depot"
    ends = ["lower", "upper"]
    sound, naive = (f.summary(k).table.loc["distance"] for f, k in [(fit, kind), (plain, None)])
    true_range = truth.mean(tomorrow) + 1.96 * truth.sd(tomorrow) * np.array([-1, 1])
    return {
        "cause": truth.cause,
        "column": truth.column,
        "finding": finding(truth, table),
        "true slope": truth.slope,
        "sound analysis": how,
        "slope": round(sound["coef"], 3),
        "interval": "{:.2f} to {:.2f}".format(*sound[ends]),
        "starting interval": "{:.2f} to {:.2f}".format(*naive[ends]),
        "true range": "{:.0f} to {:.0f}".format(*true_range),
        "starting range": "{:.0f} to {:.0f}".format(*plain.predict(tomorrow).iloc[0][ends]),
    }


def project_key(
    students: Iterable[str | int] | str | int, *, term: str | int | None = None
) -> pd.DataFrame:
    """See each student's hidden cause in the open project, and what a sound report would say.

    Parameters
    ----------
    students : list of IDs, or one ID
    term : str or int, optional
        The seed that the tables were made with. The causes are as secret as it is.

    Returns
    -------
    DataFrame
        A row for each student: the `cause`, its `column` and the `finding` in words; the true
        slope of distance, with its estimate and 95% `interval` from a sound analysis; and the
        `true range` for tomorrow's delivery. The `starting` columns ignore the cause.

    Examples
    --------
    >>> import hetnb as hn
    >>> hn.project_key(["abc12", "xyz89"], term="blue kettle").shape
    (2, 10)
    """
    ids = student_ids(students)
    return pd.DataFrame([key_row(*drawn(student, term)) for student in ids], ids)

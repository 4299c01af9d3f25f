"""Zhou, Song and Thompson's procedure for any model: its arguments, and its cautions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, check_level
from hetnb.base.display import in_words
from hetnb.base.distributions import check_alternative
from hetnb.base.errors import InputError, keeps_warnings, listing, name_rows, warn
from hetnb.detect._conditions import refuse_estimated
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.drivers.information_ratio._result import RatioProfile, perturbed, ratio_test
from hetnb.drivers.information_ratio.naming_drivers import two_step
from hetnb.drivers.information_ratio.pvalues import Ratios
from hetnb.drivers.information_ratio.ratios import candidates, ratio_weights, screened_weights
from hetnb.formula.design import Design
from hetnb.regression._model import Model, as_model
from hetnb.regression._variance_columns import variance_columns
from hetnb.regression.least_squares import LeastSquares


def _independent_sets(
    Z: Design, own: bool
) -> tuple[LeastSquares, Floats, dict[str, list[int]]]:
    """The factorisation, the columns that it kept, and each term's positions among those.

    A column that is a combination of the others has no weights of its own. The fit has already set
    aside such a column of the model; one that was asked for by name is refused.
    """
    if Z.matrix.shape[1] >= len(Z.matrix) - 1:
        raise InputError(
            f"There are {Z.matrix.shape[1]} candidate columns for {len(Z.matrix)} rows, so every "
            "row would have the same weight. Name fewer with z=."
        )
    solution = candidates(Z.matrix)
    kept = solution.kept[1:] - 1
    sets = {t.label: np.flatnonzero(np.isin(kept, t.columns)).tolist() for t in Z.terms}
    if lost := listing(label for label, J in sets.items() if not J):
        if not own:
            raise InputError(
                f"In z, {lost} is a combination of the other columns. Leave it out."
            )
        warn(f"Left out {lost}, which is a combination of the other columns.")
    C = Z.matrix if len(kept) == Z.matrix.shape[1] else Z.matrix[:, kept]
    return solution, C, {label: J for label, J in sets.items() if J}


def _notes(w: Floats, table: pd.DataFrame, model: Model, level: float) -> Iterator[str]:
    """What a reader should know about these weights and ratios."""
    names = table.index
    if (even := model.n * np.einsum("ij,ij->j", w, w) < 1.25).any():
        yield (
            f"The weights for {in_words(names[even])} are nearly equal, as for balanced groups, "
            "so the ratio stays near 1 whatever the variance. Try hn.brown_forsythe."
        )
    largest = w.max(axis=0)
    if largest[j := int(largest.argmax())] > 0.4:
        row = name_rows(model.rows[[int(w[:, j].argmax())]])
        yield f"For {names[j]}, {row} alone has {largest[j]:.0%} of the weight."
    if (low := (table["ratio"] < 1) & (table["adjusted"] <= level)).any():
        yield f"For {in_words(names[low])} the ends are quieter than the middle."


@keeps_warnings
def information_ratio(
    model: Any,
    z: Any = None,
    *,
    level: float = 0.05,
    n_boot: int | None = None,
    rng: Any = None,
    alternative: str = "greater",
    screen: bool = False,
) -> RatioProfile:
    """Name the covariates at whose two ends the variance is larger than average.

    A covariate's ratio is its sandwich variance over its classical one. Step 1 tests constant
    variance by the pooled ratio and the most extreme single one. If it rejects, step 2 names
    covariates, with Bonferroni's correction. The method can miss a steady trend, and needs a few
    hundred rows; `hn.identify` is the safer default.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    z : formula, list of names or table, optional
        The candidates; by default the model's predictors. A factor is tested as one set.
    level : float
        The significance level of each step.
    n_boot : int, optional
        Get p-values from this many perturbations, as the paper does. By default they come from
        the normal distribution, which is what infinitely many would give.
    rng : int, Generator or None
        For the perturbations.
    alternative : "greater", "two-sided" or "less"
        For each covariate's test. "two-sided" also sees a variance that peaks in the middle, but
        makes more Type I errors. The pooled test is always two-sided.
    screen : bool
        Weigh each covariate without regard to the others. With correlated covariates this finds
        a driver more often, and blames its innocent neighbours too.

    Returns
    -------
    A selection with `.selected`, `.pvalue` (the hybrid test's), `.table`, `.ratio` and `.pooled`
    (the pooled ratio and its test), `.test_set(names)` and `.plot()`.

    References
    ----------
    Zhou, Song and Thompson (2015), Canadian Journal of Statistics 43.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> profile = hn.information_ratio(fit)
    >>> profile.selected, round(profile.pvalue, 4)
    (['Elevation'], 0.0009)
    >>> profile.table["ratio"].round(2).tolist()
    [2.4, 0.93]

    The classical variance of Elevation's slope is less than half of what it should be.
    """
    level, side = check_level(level), check_alternative(alternative)
    seen = as_model(model).independent("hn.information_ratio")
    refuse_estimated(seen, "The information ratio")
    seen, Z = variance_columns(seen, z)
    solution, C, sets = _independent_sets(Z, own=z is None)
    w, u = ratio_weights(solution, [range(C.shape[1]), *sets.values()]), scaled_squares(seen.e)
    if screen:
        for j, J in enumerate(sets.values(), start=1):
            w[:, j] = screened_weights(C[:, J])
    ratios, draws = Ratios.of(w, u), perturbed(w, u, n_boot, rng)
    pooled = ratio_test(ratios, draws, seen.n, "two-sided", "pooled")
    each = ratios.pvalues(side, draws)[1:]
    pvalue, adjusted, named = two_step(pooled.pvalue, each, level)
    columns = {"ratio": ratios.ratio[1:], "statistic": ratios.W[1:], "sd": ratios.sd[1:]}
    table = pd.DataFrame(columns | {"pvalue": each, "adjusted": adjusted}, list(sets))
    if ratios.blind[1:].any():
        blind = listing(table.index[ratios.blind[1:]])
        warn(f"The ratio for {blind} is 1 by construction, so its p-value is set to 1.")
    if n_boot is not None and 2 * len(sets) / (n_boot + 1) > level:
        need = int(np.ceil(2 * len(sets) / level))
        warn(f"n_boot={n_boot} is too few for one covariate to reject. Use at least {need:,}.")
    how = [", screened"] * bool(screen) + [f", {side}"] * (side != "greater")
    how += [] if n_boot is None else [f", {n_boot:,} perturbations"]
    return RatioProfile(
        name="Information ratios" + "".join(how),
        selected=list(table.index[named]),
        pvalue=pvalue,
        table=table,
        level=level,
        nobs=seen.n,
        ratio=pooled.ratio,
        pooled=pooled,
        alternative=side,
        _notes=tuple(_notes(w[:, 1:], table, seen, level)),
        _screened=bool(screen),
        _columns=C,
        _sets=sets,
        _u=u,
    )

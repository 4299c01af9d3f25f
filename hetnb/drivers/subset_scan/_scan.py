"""`subset_scan`: which covariates does the spread change with, whatever the shape?"""

from typing import Any

from hetnb.base.progress import Progress
from hetnb.drivers.subset_scan._job import ScanJob
from hetnb.drivers.subset_scan._result import SubsetScan
from hetnb.drivers.subset_scan._splitter import Alpha


def subset_scan(
    model: Any,
    z: Any = None,
    *,
    K: int | str = 3,
    rho: float = 0.5,
    n_splits: int = 50,
    alpha: Alpha = None,
    n_boot: int | None = None,
    level: float = 0.05,
    null: str = "hypergeometric",
    adjust: str | None = None,
    rule: str = "own",
    pairs: Any = False,
    rng: Any = None,
    n_jobs: int = -1,
    progress: Progress = True,
) -> SubsetScan:
    """Find the covariates along which the size of the residuals changes.

    The heteroscedastic subset scan of Doss and McFowland (2022). Its null hypothesis is that
    the sizes of the errors have one distribution throughout. It assumes no shape for the
    variance, and allows for heavy tails, skewness and a discrete response. It looks at each
    covariate marginally, so one that is merely correlated with a driver is selected too.

    Parameters
    ----------
    model : fit
        A hetnb or statsmodels fit, or `from_residuals` for any other model.
    z : formula, list of names or table, optional
        The covariates, which the model need not use. A factor counts as one. By default the
        model's own.
    K : int or "auto"
        Intervals for each covariate. 2 sees a trend and 3 also a bulge. "auto" chooses from
        2, 3, 5 and 8, inside each resample too.
    rho : float
        The share of the rows in each split's reference set.
    n_splits : int
        More splits make the answer depend less on `rng`.
    alpha : float or (float, float), optional
        The scan's threshold for the empirical p-values, not a significance level. None searches
        (15 values, or all under the paper's rule), a number fixes it, and a pair bounds it.
    n_boot : int, optional
        Bootstrap resamples. By default 499, or as many more as `level` and `adjust` need to
        reject; the default rule stops at 199 if that settles every decision.
    level : float
        The chance, with constant variance, of selecting anything.
    null : {"hypergeometric", "wallenius"}
        The null distribution of an interval's count. They differ little. With ties or factors,
        the default rule approximates Wallenius's; the paper's rule is exact, and slower.
    adjust : {"max-t", "holm"}, optional
        Step-down max-T, the default, or Holm's adjustment, the default of the paper's rule.
    rule : {"own", "paper"}
        "own" decides on each covariate's own scan statistic, from Huber residuals that are
        refitted in each resample. "paper" decides on the inclusion rates of the model's
        residuals, as published. It can miss a strong driver, and skewed errors fool it.
    pairs : bool or list of pairs of names
        Also look for pairs that act jointly. They are tested at `level` as a separate family.
    rng : seed or Generator, optional
        The same seed gives the same result for any `n_jobs`.
    n_jobs : int
        Threads; -1 is one for each core.
    progress : bool or callable
        Whether a long run shows a bar, or a function to call with (done, total).

    Returns
    -------
    SubsetScan
        `.selected`, `.table`, and `.pvalue` of the global test; `.intervals` and
        `.records` for where the excess spread lies; `.pairs`; `.null_rates`; `.plot()`; and
        `.at(level=, adjust=)`, which decides again from the same resamples.

    Examples
    --------
    The spread of professors' salaries changes with rank and with years since the PhD. The
    paper's rule names neither.

    >>> import hetnb as hn
    >>> fit = hn.ols("salary ~ rank + yrs.since.phd", hn.datasets.load("Salaries"))
    >>> hn.subset_scan(fit, rng=0).selected
    ['rank', 'yrs.since.phd']
    >>> hn.subset_scan(fit, rule="paper", n_splits=200, level=0.1, rng=0).selected
    []
    """
    job = ScanJob(
        model,
        z,
        K=K,
        rho=rho,
        n_splits=n_splits,
        alpha=alpha,
        n_boot=n_boot,
        level=level,
        null=null,
        adjust=adjust,
        rule=rule,
        pairs=pairs,
        rng=rng,
    )
    return job.run(n_jobs=n_jobs, progress=progress)

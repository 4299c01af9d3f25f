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
    adjust: str = "holm",
    pairs: Any = False,
    rng: Any = None,
    n_jobs: int = -1,
    progress: Progress = True,
) -> SubsetScan:
    """Find the covariates along which the size of the residuals changes.

    The heteroscedastic subset scan of Doss and McFowland (2022). Its null hypothesis is that
    the absolute residuals have one distribution throughout. It assumes no shape for the
    variance and tolerates heavy tails, but strongly skewed errors give false alarms (and a
    warning). It looks at each covariate marginally, so one that is merely correlated with a
    driver can be selected too. With few splits even a strong driver can miss selection, as its
    inclusion rate cannot exceed 1; `.pvalue` has no such limit.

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
        The scan's threshold for the rows' p-values, not a significance level. None tries all,
        a number fixes it, and a pair bounds it.
    n_boot : int, optional
        Resamples. By default 499, or as many more as `level` and `adjust` need to reject.
    level : float
        The chance, with constant variance, of selecting anything.
    null : {"hypergeometric", "wallenius"}
        The null distribution of an interval's count. They differ little. Wallenius's is slower, and
        far slower if a covariate has ties or is a factor.
    adjust : {"holm", "max-t"}
        The paper's adjustment, or step-down max-T on the same resamples.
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
        `.selected`, `.table`, and `.pvalue` of the mean-score global test; `.intervals` and
        `.records` for where the excess spread lies; `.pairs`; `.null_rates`; `.plot()`; and
        `.at(level=, adjust=)`, which decides again without resampling.

    Examples
    --------
    Among 49 states, the spread of spending on education changes with income alone.

    >>> import hetnb as hn
    >>> states = hn.datasets.load("education49")
    >>> fit = hn.ols("spending ~ income + under18 + urban", states)
    >>> result = hn.subset_scan(fit, n_splits=200, level=0.1, rng=0)
    >>> result.selected
    ['income']
    >>> result.at(adjust="max-t").selected
    ['income']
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
        pairs=pairs,
        rng=rng,
    )
    return job.run(n_jobs=n_jobs, progress=progress)

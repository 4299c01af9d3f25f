"""`power_study`: every method on every scenario, on the same samples."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from hetnb.base.arguments import check_count, check_level, check_rng
from hetnb.base.display import in_words
from hetnb.base.errors import InputError, collecting, warn
from hetnb.base.progress import Progress, tracking
from hetnb.drivers.subset_scan._tally import count_threads
from hetnb.studies.cache import Cache, check_key, fingerprints, open_cache
from hetnb.studies.entries import StudyEntry, read_entries
from hetnb.studies.measures import summarise
from hetnb.studies.trials import Outcome, Trial, run_trial

Cell = tuple[str, str, int]  # a method's label, a scenario's, and n


def _addressed(
    scenario: str, trial: Trial, methods: dict[str, StudyEntry], level: float
) -> tuple[int, dict[Cell, Outcome]]:
    outcomes = run_trial(trial, methods, level)
    return trial.rep, {(label, scenario, trial.n): o for label, o in outcomes.items()}


def cell_keys(
    methods: dict[str, StudyEntry],
    scenarios: dict[str, StudyEntry],
    sizes: list[int],
    key: Any,
    settings: str,
) -> tuple[dict[Cell, str | None], list[str]]:
    """Each cell's key in the cache, and the labels that need a key from the user to have one."""
    of_method, of_scenario = fingerprints(methods, key), fingerprints(scenarios, key)
    keys = {
        (m, s, n): of_method[m]
        and of_scenario[s]
        and f"{of_method[m]} {of_scenario[s]} {n} {settings}"
        for s, n, m in product(scenarios, sizes, methods)
    }
    return keys, [
        label for label, mark in [*of_method.items(), *of_scenario.items()] if not mark
    ]


def run_cells(
    methods: dict[str, StudyEntry],
    scenarios: dict[str, StudyEntry],
    sizes: list[int],
    *,
    reps: int,
    level: float,
    seed: int,
    cache: Cache,
    key: Any,
    n_jobs: int,
    progress: Progress,
) -> dict[Cell, list[Outcome]]:
    """Every cell's outcomes, in the order of their repetitions."""
    keys, unkeyed = cell_keys(methods, scenarios, sizes, key, f"{level!r} {seed}")
    if unkeyed and cache.path:
        warn(
            f"The cache cannot tell when your own code changes, so it keeps nothing for "
            f"{in_words(unkeyed)}. Give key='v1', and a new key whenever that code, or anything "
            "it uses, changes."
        )
    known = {cell: cache.load(key) for cell, key in keys.items()}
    tasks = []
    for rep, s, n in product(range(reps), scenarios, sizes):
        if missing := {m: entry for m, entry in methods.items() if rep not in known[m, s, n]}:
            trial = Trial(seed, scenarios[s], n, rep)
            tasks.append(delayed(_addressed)(s, trial, missing, level))

    total = reps * len(scenarios) * len(sizes)
    with tracking(total, "Power study", progress, unit="sample") as advance:
        if len(tasks) < total:
            advance(total - len(tasks))
        workers = Parallel(n_jobs=n_jobs, return_as="generator_unordered")
        for rep, outcomes in workers(tasks) if tasks else ():
            cache.save(rep, {keys[cell]: outcome for cell, outcome in outcomes.items()})
            for cell, outcome in outcomes.items():
                known[cell][rep] = outcome
            advance(1)
    return {cell: [known[cell][rep] for rep in range(reps)] for cell in keys}


def _troubles(method: str, cells: dict[Cell, list[Outcome]]) -> Iterable[str]:
    own = [(cell, o) for cell, outcomes in cells.items() if cell[0] == method for o in outcomes]
    for field, did in [("error", "failed"), ("warning", "gave a warning")]:
        if found := [(cell, text) for cell, o in own if (text := getattr(o, field))]:
            (_, scenario, n), text = found[0]
            left = ", which its rates leave out" if field == "error" else ""
            yield (
                f"{method} {did} on {len(found):,} of {len(own):,} samples{left}. "
                f"The first was in {scenario} with n={n}: {text}"
            )


def _sizes(n: Any) -> list[int]:
    several = isinstance(n, Iterable) and not isinstance(n, str)
    sizes = [check_count(size, "n", 2) for size in (n if several else [n])]
    if not sizes:
        raise InputError("n must hold at least one number of rows.")
    return list(dict.fromkeys(sizes))


def power_study(
    methods: Any,
    scenarios: Any,
    n: int | Iterable[int] = 100,
    *,
    reps: int = 200,
    level: float = 0.05,
    rng: Any = None,
    cache: Any = None,
    n_jobs: int = -1,
    progress: Progress = True,
    key: Any = None,
) -> pd.DataFrame:
    """Measure by simulation how often methods find non-constant variance, and its drivers.

    All methods see the same samples. The same `rng` gives the same table on any number of
    cores, and on a Dask cluster inside `with joblib.parallel_config(backend="dask")`.

    Parameters
    ----------
    methods : list, or dict by label
        Each is the name of a test or selection, a pair (name, dict of options), or a function
        of the fitted model. A function returns a p-value, True or False, a list of names, or a
        result with `.pvalue` or `.selected`. It is given `level`, `rng` and the sample's `data`
        if it has parameters of those names.
    scenarios : list, or dict by label
        Each is a name that `hn.simulate` knows, a pair (name, dict of options), or a function
        of `(n, rng)` that returns an `hn.Sample`.
    n : int or list of int
        The numbers of rows.
    reps : int
        Samples for each scenario and n.
    level : float
        The significance level.
    rng : seed or Generator, optional
        With None, a cache folder remembers the seed that it began with.
    cache : path, optional
        A folder for the outcomes. A study that was stopped carries on from it, as does one with
        more repetitions, methods or scenarios. hetnb's own methods and scenarios are run afresh
        when their options or the installed code change. Your own are kept only under a `key`.
    n_jobs : int
        Processes; -1 is one for each core.
    progress : bool or callable
        Whether a long run shows a bar, or a function to call with (done, total).
    key : str, or dict by label, optional
        Your name for the present version of your own functions, such as "v1". Change it whenever
        they, or anything they use, change. Without it they are run afresh, with a warning.

    Returns
    -------
    DataFrame
        A row for each `method`, `scenario` and `n`. `power` is how often the global test
        rejects, `names_any` how often a covariate is named, and `fwer` how often an innocent
        one is. `recall`, `precision` and `jaccard` compare the names with the true drivers, whose
        number is `drivers`: where that is 0, `power` is the size of the test.
        Each has its Monte Carlo error in a column ending in `_se`. Of the `reps` samples,
        `failures` raised an error and are left out of the rates, and `warned` gave a warning.
        `.attrs` keeps the level, the warnings and the methods' total seconds.
        `hn.power_plot` draws the table.

    Examples
    --------
    Breusch and Pagan's test looks for a trend, so it misses a hump.

    >>> import hetnb as hn
    >>> methods = ["identify", "breusch_pagan"]
    >>> table = hn.power_study(methods, ["hump"], n=300, reps=20, rng=0, n_jobs=1)
    >>> (table["power"] > 0.5).tolist()
    [True, False]
    """
    methods, scenarios = read_entries(methods, "method"), read_entries(scenarios, "scenario")
    sizes, reps, level = _sizes(n), check_count(reps, "reps"), check_level(level)
    count_threads(n_jobs)
    seed = int(check_rng(rng).integers(2**63))
    check_key(key, [*methods, *scenarios])
    with collecting() as heard, open_cache(cache) as kept:
        cells = run_cells(
            methods,
            scenarios,
            sizes,
            reps=reps,
            level=level,
            seed=kept.seed(seed) if rng is None else seed,
            cache=kept,
            key=key,
            n_jobs=int(n_jobs),
            progress=progress,
        )
    table = pd.DataFrame(
        {"method": method, "scenario": scenario, "n": size, **summarise(outcomes)}
        for (method, scenario, size), outcomes in cells.items()
    )
    every = [outcome for outcomes in cells.values() for outcome in outcomes]
    table.attrs = {
        "level": level,
        "warnings": [text for method in methods for text in _troubles(method, cells)],
        "cpu_seconds": sum(outcome.cpu_seconds for outcome in every),
        "wall_seconds": sum(outcome.wall_seconds for outcome in every),
    }
    for text in table.attrs["warnings"]:
        warn(text)
    table.attrs["warnings"] += heard
    return table

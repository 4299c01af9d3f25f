"""Power, recall, precision, Jaccard and family-wise error, each with its Monte Carlo error."""

from collections.abc import Sequence

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.studies.trials import Outcome

MEASURES = ("power", "recall", "precision", "jaccard", "fwer", "names_any")


def measures(outcomes: Sequence[Outcome]) -> dict[str, Floats]:
    """Each measure, in the samples where it is defined."""
    counts = [(o.named, o.right, o.drivers) for o in outcomes if o.named is not None]
    named, right, drivers = np.array(counts, float).reshape(-1, 3).T
    union = named + drivers - right
    return {
        "power": np.array([o.rejects for o in outcomes if not o.error], float),
        "recall": right[drivers > 0] / drivers[drivers > 0],
        "precision": right[named > 0] / named[named > 0],
        "jaccard": np.where(union > 0, right / np.maximum(union, 1), 1.0),
        "fwer": 1.0 * (named > right),
        "names_any": 1.0 * (named > 0),
    }


def summarise(outcomes: Sequence[Outcome]) -> dict[str, float]:
    """One row of a study's table."""
    values = measures(outcomes)
    means = {name: float(x.mean()) if len(x) else np.nan for name, x in values.items()}
    errors = {
        f"{name}_se": float(x.std(ddof=1) / np.sqrt(len(x))) if len(x) > 1 else np.nan
        for name, x in values.items()
    }
    drivers = [outcome.drivers for outcome in outcomes if outcome.drivers is not None]
    counts = {
        "drivers": float(np.mean(drivers)) if drivers else np.nan,
        "reps": len(outcomes),
        "failures": sum(bool(outcome.error) for outcome in outcomes),
        "warned": sum(bool(outcome.warning) for outcome in outcomes),
    }
    return means | errors | counts

"""Outcomes are kept as they arrive, under a key that changes when a method does."""

import tempfile

from hetnb.studies.cache import fingerprint, open_cache
from hetnb.studies.entries import StudyEntry
from hetnb.studies.trials import Outcome


def test_cache_from_the_notebook():
    def above(cutoff):
        def method(model):
            return model.resid.abs().max() > cutoff * model.sigma

        return StudyEntry(method, {})

    assert fingerprint(above(3)) == fingerprint(above(3))
    assert fingerprint(above(3)) != fingerprint(above(4))

    with tempfile.TemporaryDirectory() as folder:
        with open_cache(folder) as cache:
            cache.save(
                7, {"a cell": Outcome(True, 3, 2, 5), "another": Outcome(error="It broke.")}
            )
        with open_cache(folder) as cache:
            assert cache.load("a cell") == {7: Outcome(True, 3, 2, 5)}
            assert cache.load("another") == {}

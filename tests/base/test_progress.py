"""A bar that appears once a run has lasted long enough to wonder about."""

from unittest.mock import patch

from hetnb.base.errors import collecting
from hetnb.base.progress import tracking


def test_a_function_hears_of_every_step():
    heard = []
    with tracking(5, "Resampling", lambda done, total: heard.append((done, total))) as advance:
        advance(2)
        advance(3)

    assert heard == [(2, 5), (5, 5)]


def test_a_bar_is_made_only_for_a_long_run_that_is_not_quiet():
    def bars_made(**options):
        with (
            patch("tqdm.auto.tqdm") as recorder,
            tracking(3, "Resampling", **options) as advance,
        ):
            for _ in range(3):
                advance(1)
        assert recorder.return_value.close.call_count == recorder.call_count
        return recorder.call_count

    assert bars_made(patience=3600) == 0
    assert bars_made(patience=0) == 1
    assert bars_made(patience=0, progress=False) == 0
    with collecting(quiet=True):
        assert bars_made(patience=0) == 0

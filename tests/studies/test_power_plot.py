"""`power_plot`: curves against the number of rows, or a board of methods and scenarios."""

import hetnb as hn
from hetnb.studies.power_plot import power_plot


def test_a_board_shows_who_blames_the_neighbour():
    methods = {
        "identify": "identify",
        "White, each": "per_covariate_tests",
        "Goldfeld-Quandt, each": "modified_goldfeld_quandt",
    }
    scenarios = {
        "constant": ("trend", {"strength": 0}),
        "trend": "trend",
        "correlated": "correlated",
    }
    table = hn.power_study(methods, scenarios, n=150, reps=30, rng=0, n_jobs=1)

    blamed = table.query("scenario == 'correlated'").set_index("method")["fwer"]
    assert blamed["identify"] < 0.2 < 0.5 < blamed["White, each"]
    assert power_plot(table).axes

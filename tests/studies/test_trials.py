"""Draw one sample, show it to every method, and mark their answers against the truth."""

import hetnb as hn
from hetnb.studies.entries import read_entries
from hetnb.studies.trials import Trial, mark, model_of, run_trial


def test_trials_from_the_notebook():
    fan = read_entries("fan", "scenario")["fan"]
    first, again, second = (Trial(0, fan, 500, rep).sample().data for rep in (0, 0, 1))
    assert first.equals(again)
    assert not first.equals(second)

    sample = Trial(0, fan, 500, 0).sample()
    outcome = mark(["x1", "x2", "x9"], sample, model_of(sample), level=0.05)
    assert outcome[:4] == (True, 3, 2, 5)
    assert repr(outcome)

    def careless(model):
        return 1 / 0

    methods = read_entries(["identify", "breusch_pagan", careless], "method")
    outcomes = run_trial(Trial(0, fan, 1000, 0), methods, level=0.1)
    for name, outcome in outcomes.items():
        print(f"{name:14}", outcome.error or outcome[:4])

    assert outcomes["careless"].error.startswith("ZeroDivisionError")
    assert outcomes["breusch_pagan"].rejects == (
        hn.breusch_pagan(model_of(Trial(0, fan, 1000, 0).sample())).pvalue <= 0.1
    )

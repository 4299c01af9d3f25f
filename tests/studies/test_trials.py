"""Draw one sample, show it to every method, and mark their answers against the truth."""

import hetnb as hn
from hetnb.studies.entries import read_entries
from hetnb.studies.trials import Trial, mark, model_of, run_trial

fan = read_entries("fan", "scenario")["fan"]


def test_a_sample_depends_on_its_address_alone():
    first, again, second = (Trial(0, fan, 500, rep).sample().data for rep in (0, 0, 1))
    assert first.equals(again)
    assert not first.equals(second)


def test_an_answer_is_marked_against_the_drivers():
    sample = Trial(0, fan, 500, 0).sample()
    outcome = mark(["x1", "x2", "x9"], sample, model_of(sample), level=0.05)
    assert outcome[:4] == (True, 3, 2, 5)


def test_a_failure_becomes_an_outcome_and_the_trial_goes_on():
    def careless(model):
        return 1 / 0

    methods = read_entries(["identify", "breusch_pagan", careless], "method")
    outcomes = run_trial(Trial(0, fan, 1000, 0), methods, level=0.1)

    assert outcomes["careless"].error.startswith("ZeroDivisionError")
    assert outcomes["breusch_pagan"].rejects == (
        hn.breusch_pagan(model_of(Trial(0, fan, 1000, 0).sample())).pvalue <= 0.1
    )

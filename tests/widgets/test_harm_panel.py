"""`explore_harm`: turn up the variance, and watch which intervals keep their promise."""

from hetnb.widgets.harm_panel import explore_harm


def test_harm_panel_from_the_notebook():
    panel = explore_harm()
    assert repr(panel)

    trial = explore_harm(n=1000, design="even", shape="ends")
    assert trial.result.coverage["classical"] < 0.9
    assert abs(trial.result.coverage["HC3"] - 0.95) < 3 * trial.result.mc_error["HC3"]
    assert trial.set(n=50, shape="middle").result.coverage["classical"] > 0.98
    trial.close()

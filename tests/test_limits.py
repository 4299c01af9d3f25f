"""Past a limit, hetnb refuses at once. Each accident runs under caps on memory and time."""

import json
import subprocess
import sys

import pytest

SCRIPT = """
import json, resource, time
import numpy as np, pandas as pd
import hetnb as hn

rng = np.random.default_rng(0)
wide = pd.DataFrame(rng.normal(size=(500, 61))).add_prefix("x").rename(columns={"x0": "y"})
n = 200_000
tall = pd.DataFrame({"y": rng.normal(size=n), "x": rng.normal(size=n), "id": np.arange(n)})
tall = tall.assign(name="p" + tall["id"].astype(str), a=tall["id"] % 900, b=tall["id"] % 899)
very_tall = pd.DataFrame({"y": rng.normal(size=10**6), "a": np.arange(10**6) % 900})
many, small = hn.ols("y ~ .", wide), hn.ols("y ~ x", tall)
accidents = {
    "length": lambda: hn.ols("y ~ " + "x1 + " * 10**6 + "x1", wide),
    "brackets": lambda: hn.ols("y ~ " + "(" * 5000 + "x1" + ")" * 5000, wide),
    "calls": lambda: hn.ols("y ~ " + "abs(" * 60 + "x1" + ")" * 60, wide),
    "signs": lambda: hn.ols("y ~ " + "-" * 9000 + "x1", wide),
    "power": lambda: hn.ols("y ~ .^10", wide.iloc[:, :41]),
    "stars": lambda: hn.ols("y ~ " + "*".join(wide.columns[1:]), wide),
    "churn": lambda: hn.ols("y ~ x1" + " + .^2 - .^2" * 1500, wide),
    "identifier": lambda: hn.ols("y ~ x + name", tall),
    "factor": lambda: hn.ols("y ~ x + factor(id)", tall),
    "identifier in z": lambda: hn.breusch_pagan(small, "~ name"),
    "columns": lambda: hn.ols("y ~ factor(a) * factor(b)", tall),
    "cells": lambda: hn.ols("y ~ factor(a)", very_tall),
    "degree": lambda: hn.ols("y ~ poly(x, 1e9)", tall),
    "breaks": lambda: hn.ols("y ~ cut(x, 1e9)", tall),
    "white": lambda: hn.white(many),
}
hn.breusch_pagan, hn.white
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 300 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 30,) * 2)
messages = {}
for name, accident in accidents.items():
    try:
        accident()
    except hn.InputError as refusal:
        messages[name] = str(refusal)
print(json.dumps(messages))
"""
WORDS = {
    "length": "20,000",
    "brackets": "nested",
    "calls": "nested",
    "signs": "nested",
    "power": "2,000 terms",
    "stars": "2,000 terms",
    "churn": "too long to expand",
    "identifier": "name has 200,000",
    "factor": "factor(id) has 200,000",
    "identifier in z": "identifier",
    "columns": "factor(a):factor(b)",
    "cells": "400,000,000 cells",
    "degree": "1 to 20",
    "breaks": "2 to 1000",
    "white": "form='fitted'",
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_each_accident_is_refused_within_the_caps():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    messages = json.loads(done.stdout)
    assert {
        name for name, words in WORDS.items() if words not in messages.get(name, "")
    } == set()

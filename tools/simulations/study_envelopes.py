"""The forward search's envelopes at the paper's size. Writes nbs/tables/study_envelopes.csv.

Run as `python tools/simulations/study_envelopes.py [SAMPLES]`. Atkinson, Riani and Torti used
5,000 samples on their trade data; ours are simulated to be like them.
"""

import sys

from study_options import save

import hetnb as hn

SEED, N, SAMPLES = 0, 1100, 150


def main() -> None:
    n_sim = int(sys.argv[1]) if sys.argv[1:] else SAMPLES
    sample = hn.simulate("trade", N, rng=SEED)
    search = hn.forward_search(hn.ols(sample.formula, sample.data), "~ log(quantity)", rng=SEED)
    simulated = search.simulate_envelopes(n_sim, rng=SEED)
    table = simulated.table.drop(columns="mdr").iloc[::-10].sort_index().reset_index()
    save(table.assign(n=N, reps=n_sim, seed=SEED), "envelopes")


if __name__ == "__main__":
    main()

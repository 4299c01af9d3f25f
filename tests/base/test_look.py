"""One palette, one kind of panel, and a line on each saying how to read it."""

import numpy as np

from hetnb.base.look import MOST_POINTS, label, panels, scatter


def test_a_large_scatter_is_thinned_and_dollar_signs_draw():
    rng = np.random.default_rng(0)
    figure, axes = panels(2)
    for ax, n in zip(axes, (60, 200_000)):
        x = rng.uniform(1, 5, n)
        scatter(ax, x, x * rng.normal(size=n))
        label(
            ax,
            f"{n:,} rows",
            "Constant variance is a band of even height. This is a fan.",
            x="$US per $1000",
            y="Residual",
        )

    assert len(axes[1].collections[0].get_offsets()) <= MOST_POINTS + 40
    assert figure._repr_png_().startswith(b"\x89PNG")

"""The benchmarks' paths through their admissible zones, as white noise grows."""

import numpy as np
from common import (
    BENCHMARKS,
    LEVEL,
    Figure,
    Options,
    arrays,
    letter,
    main,
    noise_study,
    page,
    plane,
)
from matplotlib.colors import LogNorm


def fig4_zones(options: Options) -> Figure:
    table = noise_study(options, "white").query("analyzer == 'profile'").sort_values("noise.level")
    figure = page(4.5)
    *axes, key = figure.subplots(2, 3).ravel()
    for (model, name), ax in zip(BENCHMARKS.items(), axes, strict=True):
        rows = table[table.model == model]
        clean = np.diff(arrays(rows)["record.lorenz_curve"])
        first, rows = rows.iloc[0], rows.iloc[1:]
        plane(ax, first["embedding.d"], clean)
        colours = {"c": rows["noise.level"], "norm": LogNorm(1e-3, 1)}
        points = ax.scatter(rows.entropy, rows.complexity, s=12, zorder=3, **colours)
        reach = 1 - first.entropy
        ax.set(
            title=f"{name}, d = {first['embedding.d']}", xlim=(1 - 1.25 * reach, 1 + 0.03 * reach)
        )
        ax.set_ylim(0, 1.25 * first.complexity)
    key.axis("off")
    key.legend(*axes[0].get_legend_handles_labels(), loc="upper center")
    figure.colorbar(
        points, cax=key.inset_axes((0.1, 0.45, 0.8, 0.07)), orientation="horizontal", label=LEVEL
    )
    letter(axes)
    return figure


if __name__ == "__main__":
    main(fig4_zones)

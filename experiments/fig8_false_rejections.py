"""How often each method rejects a true model."""

import numpy as np
from common import ALPHA, BENCHMARKS, BLUE, GREEN, ORANGE, RED, Figure, Options, letter, main, page

NAMES = BENCHMARKS | {"fgn": "fGn", "g12": "G12", "p09": "P09", "dw": "DW", "db21": "DB21"}
SERIES = {
    "published, reference of 50,000": ("reference_50000", "multinomial", RED, "s"),
    "published, reference of 2,000": ("reference_2000", "multinomial", ORANGE, "D"),
    "permutation, reference of 2,000": ("reference_2000", "permutation", GREEN, "^"),
    "Monte Carlo": ("calibration", "monte_carlo", BLUE, "o"),
}


def fig8_false_rejections(options: Options) -> Figure:
    quick = "benchmark=henon,ou analyzer.n_records=5 analyzer.n_resamples=19"
    table = options.results("false_rejections", "experiment=false_rejections", quick=quick)
    table = table[table.scenario == "model"].copy()
    table["place"] = table.model.map(list(NAMES).index)
    table["name"] = [
        f"OU, dt {dt:g}" if model == "ou" else NAMES[model]
        for model, dt in zip(table.model, table["model.dt"], strict=True)
    ]
    figure = page(3.8)
    axes = figure.subplots(1, 2, sharey=True)
    for ax, (n, own) in zip(axes, table.sort_values(["place", "name"]).groupby("n"), strict=True):
        for i, (label, (analyzer, method, colour, marker)) in enumerate(SERIES.items()):
            rows = own[(own.analyzer == analyzer) & (own.method == method)]
            errors = (rows.rate - rows.rate_low, rows.rate_high - rows.rate)
            places = np.arange(len(rows)) + 0.17 * (i - 1.5)
            ax.errorbar(
                rows.rate, places, xerr=errors, fmt=marker, color=colour, lw=0.8, label=label
            )
        ax.axvline(ALPHA, color="black", ls="--", lw=0.7, label="the promised 0.05")
        ax.set(title=f"Records of {n:,} samples", xlim=(-0.01, 1.02), ylim=(len(rows) - 0.5, -0.5))
        ax.set_xlabel("share of true records rejected, with 95% interval")
        ax.set_yticks(range(len(rows)), rows["name"])
        for place in range(0, len(rows), 2):
            ax.axhspan(place - 0.5, place + 0.5, color="black", alpha=0.04, lw=0)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    letter(axes)
    return figure


if __name__ == "__main__":
    main(fig8_false_rejections)

"""The five benchmarks under white and AR noise: series, Lorenz curves and p-values."""

from common import (
    BENCHMARKS,
    BLUE,
    LEVEL,
    RED,
    Figure,
    Options,
    alpha_line,
    arrays,
    lorenz,
    main,
    noise_study,
    page,
)
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

import ordframe as of


def fig3_benchmarks(options: Options) -> Figure:
    studies = (
        (
            noise_study(options, "white"),
            "noise.level",
            LEVEL,
            ScalarMappable(LogNorm(1e-3, 1), "viridis"),
        ),
        (
            noise_study(options, "ar"),
            "noise.rho",
            "correlation ρ",
            ScalarMappable(Normalize(0, 1), "cividis"),
        ),
    )
    figure = page(7.6)
    axes = figure.subplots(5, 5)
    for (model, name), row in zip(BENCHMARKS.items(), axes, strict=True):
        for column, (table, key, label, scale) in enumerate(studies):
            own = table[table.model == model].sort_values(key)
            profiles, curves, tests = (
                own[own.analyzer == "profile"],
                row[1 + column],
                row[3 + column],
            )
            for _, result in profiles.iterrows():
                curve = of.load_arrays(result)["record.lorenz_curve"]
                lorenz(curves, curve, color=scale.to_rgba(result[key]), lw=0.7)
            clean = arrays(profiles)
            lorenz(curves, clean["reference.lorenz_curve"], color="black", ls="--", lw=0.8)
            curves.set_ylabel("$S_k$")
            for analyzer, colour, marker in (("published", RED, "s"), ("calibrated", BLUE, "o")):
                rows = own[own.analyzer == analyzer]
                tests.plot(rows[key], rows.pvalue, marker, color=colour, mfc="none", label=analyzer)
            alpha_line(tests)
            tests.set(xscale=("log", "linear")[column], xlabel=label, ylabel="p-value")
            tests.set(yscale="log", ylim=(6e-4, 1.6))
        row[0].plot(
            clean["reference.values"][: 60 if model in ("henon", "logistic") else 200], "k", lw=0.6
        )
        row[0].set(xlabel="time (samples)", ylabel=f"{name}, x")
    titles = ("Clean series", "White noise", "AR, σ₀ = 0.2", "White noise", "AR, σ₀ = 0.2")
    for ax, title in zip(axes[0], titles, strict=True):
        ax.set_title(title)
    for column, (_, _, label, scale) in enumerate(studies):
        figure.colorbar(
            scale, ax=axes[:, 1 + column], location="bottom", label=label, aspect=12, pad=0.01
        )
    handles, labels = axes[0, 3].get_legend_handles_labels()
    figure.legend(
        [*handles, axes[0, 1].lines[-1]], [*labels, "clean curve; α = 0.05"], loc="lower right"
    )
    return figure


if __name__ == "__main__":
    main(fig3_benchmarks)

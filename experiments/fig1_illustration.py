"""Noise changes a window's pattern, lowers the Lorenz curve, and moves it into the zone."""

import numpy as np
from common import BLUE, RED, Figure, Options, arrays, letter, lorenz, main, page, plane

import ordframe as of


def fig1_illustration(options: Options) -> Figure:
    table = options.results("illustration", "experiment=illustration", quick="analyzer.n=20000")
    premise = arrays(table[table.analyzer == "premise"])
    d, tau, level = table.iloc[0][["embedding.d", "embedding.tau", "noise.level"]]
    clean = arrays(table[table.analyzer == "profile"])["reference.values"]
    noisy = of.noise.White(level).apply(clean, rng=0)

    def pattern(series: np.ndarray, start: int) -> tuple[int, ...]:
        return tuple(np.argsort(series[start : start + d * tau : tau]).tolist())

    start = next(i for i in range(9, 999) if pattern(clean, i) != pattern(noisy, i))
    figure = page(2.7)
    window, curves, zone = axes = figure.subplots(1, 3)
    for series, name, colour, marker in ((clean, "clean", BLUE, "o"), (noisy, "noisy", RED, "s")):
        shown = series[start - 9 : start + d * tau + 7]
        look = {"color": colour, "marker": marker, "markevery": slice(9, 9 + d * tau, tau), "ms": 4}
        window.plot(shown, label=f"{name}: {pattern(series, start)}", **look)
    window.set(title=f"d = {d}, τ = {tau}", xlabel="time (samples)", ylabel="Lorenz x")
    window.set_ylim(top=window.get_ylim()[1] + 0.35 * np.ptp(window.get_ylim()))
    window.legend(loc="upper left")

    lorenz(curves, premise["lorenz_curves"][0], color=BLUE, label="clean")
    lorenz(curves, premise["lorenz_curves"][-1], color=RED, ls="--", label=f"noisy, σ₀ = {level}")
    lorenz(curves, [0, 1], color="grey", ls=":", label="uniform")
    curves.set_title("Lorenz curves")
    curves.legend(loc="lower right")

    plane(zone, d, premise["probabilities"][0])
    zone.plot(premise["entropies"][-1], premise["complexities"][-1], "s", color=RED, label="noisy")
    zone.set(title="The plane", ylim=(0, 0.62))
    zone.legend(loc="upper left")
    letter(axes)
    return figure


if __name__ == "__main__":
    main(fig1_illustration)

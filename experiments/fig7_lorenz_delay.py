"""The delay at which the Lorenz model's patterns are most complex."""

from common import BLUE, RED, Figure, Options, letter, main, page, plane


def fig7_lorenz_delay(options: Options) -> Figure:
    table = options.results(
        "delay", "experiment=lorenz_delay", quick="n=20000 embedding.tau=5,15,30"
    )
    table = table.assign(delay=table["embedding.tau"] * table["model.dt"]).sort_values("delay")
    best = table.loc[table.complexity.idxmax()]

    figure = page(2.8)
    curve, path = axes = figure.subplots(1, 2)
    curve.plot(table.delay, table.complexity, "o-", color=BLUE)
    curve.plot(
        best.delay, best.complexity, "*", color=RED, ms=9, label=f"greatest, at {best.delay:.2f}"
    )
    curve.axvline(0.1, color="black", ls="--", lw=0.7, label="the paper's choice, 0.1")
    curve.set(title="Lorenz x, d = 5", xlabel="delay (model time units)", ylabel="complexity C")
    curve.legend(loc="upper right")
    plane(path, 5)
    points = path.scatter(table.entropy, table.complexity, c=table.delay, s=10, zorder=3)
    path.set_title("The plane")
    figure.colorbar(points, label="delay (model time units)")
    letter(axes)
    return figure


if __name__ == "__main__":
    main(fig7_lorenz_delay)

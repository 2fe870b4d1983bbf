"""A job's figures, as PNG."""

import re
from collections.abc import Iterable
from typing import Any

from ordframe._display.drawing import as_png, new_figure, plain
from ordframe._display.overview import OfRecords
from ordframe._util.checks import warn
from ordframe.store.writing import Entry


def group_by(entries: Iterable[Entry], key: str) -> dict[str, list[Entry]]:
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(getattr(entry, key), []).append(entry)
    return groups


def by_reference(entries: list[Entry]) -> dict[str, OfRecords]:
    has_records = len({entry.record for entry in entries}) > 1
    has_repeats = len({entry.repeat for entry in entries}) > 1

    def name(entry: Entry) -> str:
        return entry.record + (f", repeat {entry.repeat}" if has_repeats else "")

    return {
        reference: OfRecords((e.result for e in own), map(name, own) if has_records else ())
        for reference, own in group_by(entries, "reference").items()
    }


def job_figures(entries: list[Entry]) -> dict[str, bytes]:
    """One for each analyzer: its result's own, or an overview of its many results."""
    figures: dict[str, bytes] = {}
    for analyzer, group in group_by(entries, "analyzer").items():
        name = re.sub(r"[^\w-]", "_", analyzer)[:100]
        name += f"_{len(figures)}" if f"{name}.png" in figures else ""
        try:
            figure = _draw(analyzer, group)
            if any(ax.has_data() for ax in figure.axes):
                figures[f"{name}.png"] = as_png(figure)
        except Exception as error:  # The numbers are worth more than the picture.
            warn(f"The figure of {analyzer} could not be drawn: {error!r}")
    return figures


def _draw(analyzer: str, group: list[Entry]) -> Any:
    first = group[0]
    figure = new_figure(first.result.figure_size if len(group) == 1 else None)
    if len(group) == 1:
        first.result.draw(figure.add_subplot())
        title = first.record[:50] + (f" against {first.reference[:30]}" if first.reference else "")
    else:
        first.result.draw_many(figure, by_reference(group))
        title = analyzer
    figure.suptitle(plain(title), x=0.01, ha="left", fontsize=10)
    return figure

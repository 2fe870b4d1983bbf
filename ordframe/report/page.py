"""The comparison as one self-contained HTML page."""

from html import escape

from ordframe.report.comparison import Section
from ordframe.report.markup import document, image, tagged
from ordframe.report.trends import plots
from ordframe.store.loading import StoredJob, read_report

_MAX_JOBS_SHOWN = 24


def as_html(jobs: list[StoredJob], sections: list[Section], problems: list[str]) -> bytes:
    parts = [
        f"<p>{len(jobs)} jobs. Only the settings that differ are shown. Repeats and seeds are "
        "summarised as mean ± standard deviation. “Not rejected” does not show that a model is "
        "right.</p>",
        *(f'<p class="problem">{escape(problem)}</p>' for problem in problems),
    ]
    for section in sections:
        header, *lines = section.summary()
        parts += [f"<h2>{escape(section.analyzer)}</h2>", '<div class="scroll"><table>']
        parts += [_row("th", header, header), *(_row("td", line, header) for line in lines)]
        parts.append("</table></div>")
        parts += [image(*each) for each in plots(section).items()]
    shown = f"The first {_MAX_JOBS_SHOWN} jobs" if len(jobs) > _MAX_JOBS_SHOWN else "The jobs"
    parts.append(f"<h2>{shown}</h2>")
    for job in jobs[:_MAX_JOBS_SHOWN]:
        try:
            summary, figures = read_report(job.path)
        except ValueError as error:
            summary, figures = str(error), {}
        parts.append(f"<details{' open' * (len(jobs) <= 2)}>")
        parts += [f"<summary>{escape(job.path.parent.name)}</summary><pre>{escape(summary)}</pre>"]
        parts += [
            *(image(n, png) for n, png in figures.items() if n.endswith(".png")),
            "</details>",
        ]
    return document("ordframe comparison", parts)


def _row(tag: str, cells: list[str], header: list[str]) -> str:
    mark = ' class="rejected"' if ("rejected", "True") in zip(header, cells, strict=True) else ""
    return f"<tr{mark}>{tagged(tag, cells)}</tr>"

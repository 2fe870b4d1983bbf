"""The comparison as one self-contained HTML page."""

from base64 import b64encode
from html import escape

from ordframe.report.comparison import Section
from ordframe.report.trends import plots
from ordframe.store.loading import StoredJob, read_report

_MAX_JOBS_SHOWN = 24
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>ordframe comparison</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }
.scroll, pre { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .8rem; border-bottom: 1px solid #ccc; text-align: left; }
td { white-space: nowrap; }
tr.rejected { background: #fbe9df; }
img { max-width: min(100%, 34rem); margin-top: 1rem; }
summary { cursor: pointer; overflow-wrap: anywhere; }
.problem { color: #a33a00; }
</style>
<h1>ordframe comparison</h1>
"""


def as_html(jobs: list[StoredJob], sections: list[Section], problems: list[str]) -> bytes:
    parts = [
        _HEAD,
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
        parts += map(_image, plots(section).items())
    shown = f"The first {_MAX_JOBS_SHOWN} jobs" if len(jobs) > _MAX_JOBS_SHOWN else "The jobs"
    parts.append(f"<h2>{shown}</h2>")
    for job in jobs[:_MAX_JOBS_SHOWN]:
        try:
            summary, figures = read_report(job.path)
        except ValueError as error:
            summary, figures = str(error), {}
        parts.append(f"<details{' open' * (len(jobs) <= 2)}>")
        parts += [f"<summary>{escape(job.path.parent.name)}</summary><pre>{escape(summary)}</pre>"]
        parts += [*map(_image, figures.items()), "</details>"]
    return "\n".join([*parts, "</html>\n"]).encode(errors="replace")


def _row(tag: str, cells: list[str], header: list[str]) -> str:
    mark = ' class="rejected"' if ("rejected", "True") in zip(header, cells, strict=True) else ""
    return f"<tr{mark}>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _image(captioned: tuple[str, bytes]) -> str:
    caption, png = captioned
    return f'<img alt="{escape(caption)}" src="data:image/png;base64,{b64encode(png).decode()}">'

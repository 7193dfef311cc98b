"""Chapters as one HTML file that needs nothing else."""

import base64
from collections.abc import Sequence
from datetime import datetime
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from piperig import __version__
from piperig.report.blocks import Chapter, Plot
from piperig.report.figures import render


def report_html(title: str, subtitle: str, chapters: Sequence[Chapter]) -> str:
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=title,
            subtitle=subtitle,
            chapters=chapters,
            written=datetime.now().astimezone(),
            version=__version__,
        )
    )


def _picture(plot: Plot) -> str:
    # As an image rather than inline, so that nothing in a figure can act on the page.
    return "data:image/svg+xml;base64," + base64.b64encode(render([plot], "svg")).decode()


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("piperig.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["picture"] = _picture
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment

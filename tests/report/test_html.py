import base64
import re

from piperig.report.blocks import Chapter, Facts, Grid, Plot
from piperig.report.figures import literal
from piperig.report.html import report_html

MARKUP = "<script>alert(1)</script> $\\frac$"


def test_users_text_stays_text_and_nothing_is_fetched():
    def draw(figure):
        figure.subplots().set_title(literal(MARKUP))

    blocks = [MARKUP, Facts([(MARKUP, MARKUP)]), Grid([MARKUP], [[MARKUP]]), Plot(draw, MARKUP)]
    page = report_html(MARKUP, MARKUP, [Chapter(MARKUP, blocks, [MARKUP])])
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 12
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(link.startswith("data:") for link in links)
    assert b"<svg" in base64.b64decode(links[-1].partition(",")[2])

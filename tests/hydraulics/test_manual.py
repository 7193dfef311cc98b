import doctest
import re

from piperig import hydraulics
from tests.conftest import ROOT

PAGE = ROOT / "docs" / "python-hydraulics.md"


def test_the_examples_run_as_printed():
    outcome = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert outcome.attempted
    assert not outcome.failed


def test_every_public_name_is_documented():
    assert set(hydraulics.__all__) <= set(re.findall(r"\w+", PAGE.read_text(encoding="utf-8")))

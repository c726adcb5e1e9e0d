"""The examples of the manual run, and print what it says."""

import doctest
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs/python.md"


@pytest.mark.usefixtures("stripped")
def test_the_examples_of_the_manual():
    # A blank line in the place of each fence ends the expected output.
    text = PAGE.read_text("utf-8").replace("```\n", "\n")
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    result = runner.run(doctest.DocTestParser().get_doctest(text, {}, PAGE.name, str(PAGE), 0))
    assert result.attempted > 0 and result.failed == 0

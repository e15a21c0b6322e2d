"""Every method is raced, and can be found from a question or from another library's name.

tests/contract/test_contract.py holds the same for the contract cases.
"""

import re

import pytest

import survframe
from tests.support import ROOT

METHODS = {name for name in dir(survframe.Surv) if not name.startswith("_")}
# These spend their time in matplotlib and Great Tables, on results of bounded size.
NOT_RACED = {"plot", "table"}


def test_every_method_is_in_a_benchmark():
    suites = (ROOT / "benchmarks" / "suites").glob("*.py")
    code = "".join(path.read_text(encoding="utf-8") for path in suites)
    assert METHODS - set(re.findall(r"\.(\w+)\(", code)) - NOT_RACED == set()


@pytest.mark.parametrize("page", ["choosing.md", "coming-from.md"])
def test_every_method_is_on_the_page(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert METHODS - set(re.findall(r"[`.](\w+)[`(]", text)) == set()

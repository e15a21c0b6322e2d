"""The code in the README, the docs and the example scripts runs, and prints what it shows."""

import doctest
import re
import runpy
import textwrap

import pandas as pd
import pytest

from tests.support import ROOT, quietly

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(python|pycon)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks(page):
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    names = {}
    with pd.option_context("display.width", 200, "display.max_columns", 30):
        for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
            code = textwrap.dedent(block)
            if language == "python":
                exec(code, names)
            else:
                test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
                runner.run(test, clear_globs=False)
                names = test.globs
    assert runner.failures == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_example_scripts(script, capsys):
    with quietly():
        runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out.strip()


# The notebook machinery's own notices are not ours to mend.
@pytest.mark.filterwarnings("ignore")
def test_the_notebook(monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "examples" / "clinical.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []
    shown = [output.get("data", {}) for output in outputs]
    assert sum("image/png" in data for data in shown) == 8
    assert any("<strong>Cox" in data.get("text/html", "") for data in shown)

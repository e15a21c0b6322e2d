"""The code in the README, the docs and the example scripts runs, and prints what it shows."""

import re
import runpy

import matplotlib.pyplot as plt
import pytest

from scripts.pages import PAGES, run_blocks
from tests.support import ROOT, quietly


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks(page):
    for block in run_blocks(page):
        assert block.n_wrong_outputs == 0
        plt.close("all")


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
@pytest.mark.slow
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
    assert sum("image/png" in data for data in shown) == 10
    assert any("Hazard ratio vs Obs (95% CI)" in data.get("text/html", "") for data in shown)
    assert any("<strong>Cox" in data.get("text/html", "") for data in shown)

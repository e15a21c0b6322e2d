"""Users' words stay text, wherever they stand in a table."""

import re

import numpy as np
import pytest

from tests.support import make, quietly
from tests.tables.shown import Shown

# Each label, and the LaTeX that prints it.
LABELS = {
    "<b>A</b> & B": r"\textless{}b\textgreater{}A\textless{}/b\textgreater{} \& B",
    r"10% of $x_1$ \alpha #2": r"10\% of \$x\_1\$ \textbackslash{}alpha \#2",
    "**bold** [a](b) `c`": "**bold** [a](b) `c`",
    "{{m^2}} ~ &amp;": r"\{\{m\textasciicircum{}2\}\} \textasciitilde{} \&amp;",
    "β ≥ 2 | a--b": r"\ensuremath{\beta} \ensuremath{\geq} 2 \textbar{} a-{}-b",
}
TABLE_TAGS = {"div", "style", "table", "thead", "tbody", "tfoot", "tr", "th", "td", "span"}


def tables(backend, label):
    """With the label as an arm, a key, a level and a column's name."""
    rng = np.random.default_rng(0)
    columns = {name: rng.choice([label, "plain"], 80) for name in ("arm", "site", label)}
    surv = make(backend, columns, time=rng.exponential(size=80)).surv(event=None)
    with quietly():
        return [
            surv.report("arm", by="site").surv.table(),
            surv.subgroups("arm", label, reference="plain").surv.table(),
            surv.summary(by=label).surv.table(labels={"n": label}),
        ]


@pytest.mark.parametrize("label", LABELS)
def test_html(backend, label):
    report, subgroups, summary = every = [Shown(table) for table in tables(backend, label)]
    assert all(shown.tags <= TABLE_TAGS for shown in every)
    assert label in report.headings and f"site: {label}" in report.groups
    assert {label, f"{label} vs plain"} <= set(subgroups.headings)
    assert [row[0] for row in subgroups.body].count(label) == 2
    assert label in subgroups.notes[0][0]
    assert summary.headings[:2] == [label, label] and label in summary.column(label)


@pytest.mark.parametrize("label", LABELS)
def test_latex(label):
    report, subgroups, summary = (table.as_latex() for table in tables("pandas", label))
    escaped = LABELS[label]
    assert f"site: {escaped}" in report
    assert (subgroups.count(escaped), summary.count(escaped)) == (5, 3)
    for latex in (report, subgroups, summary):
        # The end of a row takes a star or a bracket after it for its own.
        assert not re.search(r"\\\\\s+[*\[]", latex)
        assert set(re.findall(r"[^\x00-\x7f]", latex)) <= {"–"}


def test_latex_is_mended_after_further_steps_too():
    frame = make("polars", term=["a\n\nb"], coef=[-1.0], conf_low=[-2.0], conf_high=[0.0])
    latex = frame.surv.table().tab_header("Title").as_latex()
    assert r"a b & \ensuremath{-}1.00 (\ensuremath{-}2.00, 0.00) \\" in latex
    assert r"\resizebox" in latex and "tabular*" not in latex

"""The whole guard, with today's source as the release and an altered copy as its successor."""

import shutil

import pytest

from compatibility.entries import Correction
from compatibility.guard import ROOT, GuardError, check, check_imports, export

SECTION = "local_ph_fit default"
# Appended to the copy's __init__.py.
CHANGES = """
import functools as _functools
import inspect as _inspect

_fit, _loglinear, _baseline = Surv.local_ph_fit, LocalPHFit.loglinear, LocalPHFit.baseline


@_functools.wraps(_fit)
def _new_default(self, x, *, old=False, **keywords):
    return _fit(self, x, **keywords | ({} if old else {"horizon": 3}))


@_functools.wraps(_baseline)
def _doubled(self, **keywords):
    result = _baseline(self, **keywords)
    column = {"std_error": result["std_error"] * 2}
    return result.assign(**column) if hasattr(result, "assign") else result.with_columns(**column)


def _no_plot(self):
    raise SurvError("Nothing to draw.")


_new_default.__signature__ = _inspect.signature(_fit).replace(
    parameters=[
        *_inspect.signature(_fit).parameters.values(),
        _inspect.Parameter("old", _inspect.Parameter.KEYWORD_ONLY, default=False),
    ]
)
Surv.local_ph_fit, Surv.plot, LocalPHFit.baseline = _new_default, _no_plot, _doubled
LocalPHFit.loglinear = lambda self: _loglinear(self)[["covariate", "slope"]]
"""


@pytest.mark.slow
def test_the_guard_catches_what_is_not_listed(tmp_path):
    altered = shutil.copytree(ROOT / "src", tmp_path / "altered")
    with (altered / "survframe" / "__init__.py").open("a", encoding="utf-8") as module:
        module.write(CHANGES)
    entry = Correction(name="horizon", reason="Too far.", calls=[SECTION], keywords={"old": True})
    verdict = check(ROOT / "src", altered, tmp_path, ["0.1.0"], [entry], SECTION)

    def failed(check):
        """The fit's methods that fail a check, each with the first words of the message."""
        return {
            (subject.rpartition(").")[2].partition("(")[0], " ".join(message.split()[:2]))
            for name, subject, message in verdict.failures
            if name == check
        }

    columns, numbers = ("loglinear", "the columns"), ("baseline", "std_error differs")
    # The entry excuses the default call's numbers, but not its columns.
    assert failed("results") == {columns}
    assert failed("results under the old keywords") == {columns, numbers}
    assert failed("answers of stored fits") == {columns, numbers}
    assert failed("answers of fits stored again") == {columns, numbers}
    assert ("Surv.plot", "lost facet") in failed("signatures")
    assert {method for method, _ in failed("plots of stored frames")} == {
        "effect",
        "baseline",
        "predict",
    }
    assert failed("corrections") == set()
    assert "old=True gives the old numbers" in verdict.report()


def test_a_module_from_another_checkout_is_refused(tmp_path):
    modules = [
        tmp_path.resolve() / "survframe" / "__init__.py",
        ROOT / "src" / "survframe" / "x.py",
    ]
    with pytest.raises(GuardError, match="x.py was imported"):
        check_imports(modules, tmp_path)


def test_a_missing_commit_is_explained(tmp_path):
    with pytest.raises(GuardError, match="needs the history"):
        export("0" * 40, tmp_path)

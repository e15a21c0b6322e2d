"""A stored fit is the same fit, in built-in values alone, under any release of the libraries."""

import copy
import enum
import io
import pickle
from dataclasses import fields
from importlib.metadata import version

import numpy as np
import pandas as pd
import polars as pl
import polars.testing
import pytest

import survframe
from survframe import SurvError, SurvWarning
from survframe.events import Sample
from survframe.frames.families.covariates import Covariate, Terms
from survframe.frames.families.strata import Strata
from survframe.frames.parsing.keys import Grouping
from survframe.frames.results.output import Output
from survframe.frames.stored import pandas_arrays
from survframe.frames.stored.values import from_plain, to_plain
from survframe.regression.cox import likelihood
from tests.storing.keys import KEYS, frame_with
from tests.storing.make_fixtures import FOLDER, MODELS, cox_fit, keyed_fit, patients, results
from tests.support import assert_same, quietly, reference, values

COX_FIT = {("survframe.accessor.cox_fit", "CoxFit")}
EVERY_KEY = [(backend, name) for backend in KEYS for name in KEYS[backend]]
FIXTURES = "version_1_oldest", "version_1_newer", "version_2"


class Arm(enum.Enum):
    PLACEBO, DRUG, BOTH = range(3)


def named_by(content):
    """The globals that loading a pickle looks up."""
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            names.add((module, name))
            return super().find_class(module, name)

    Recorder(io.BytesIO(content)).load()
    return names


def reloaded(fit):
    return pickle.loads(pickle.dumps(fit))


def stored_fits(fixture):
    return pickle.loads((FOLDER / f"{fixture}.pickle").read_bytes())


def with_limits(record, frame):
    """The record, whose gaps may now hold the 0 or 1 that an infinite coefficient leads to."""
    filled = dict(record)
    for name in {"survival", "cumulative_hazard"} & set(record):
        today = values(frame, name)
        filled[name] = np.where(
            np.isnan(record[name]) & np.isin(today, [0, 1]), today, record[name]
        )
    return filled


def assert_identical(frame, expected):
    if isinstance(expected, pl.DataFrame):
        assert frame.schema == expected.schema
        polars.testing.assert_frame_equal(
            frame, expected, check_exact=True, categorical_as_str=True
        )
        return
    pd.testing.assert_frame_equal(frame, expected, check_exact=True)
    for name in expected.columns:
        assert list(map(type, frame[name])) == list(map(type, expected[name]))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("again", [reloaded, copy.deepcopy, copy.copy])
def test_a_loaded_fit_gives_the_same_results_to_the_bit(backend, model, again):
    fit = cox_fit(backend, model)
    loaded = again(fit)
    assert repr(loaded) == repr(fit)
    for got, wanted in zip(*(results(f, backend).values() for f in (loaded, fit)), strict=True):
        assert_identical(got, wanted)


def test_long_groups_and_continuous_times_also_keep_every_bit():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(50, 9, (3000, 4)), columns=list("abcd"))
    frame = frame.assign(time=rng.exponential(size=3000), event=rng.random(3000) < 0.7)
    fit = frame.surv.cox_fit(list("abcd"), robust=True)
    loaded = reloaded(fit)
    assert_identical(loaded.summary(), fit.summary())
    assert_identical(loaded.residuals("dfbeta"), fit.residuals("dfbeta"))
    assert_identical(loaded.predict(frame[:2], robust=True), fit.predict(frame[:2], robust=True))


@pytest.mark.parametrize("method", ["cox_fit", "local_ph_fit", "parametric_fit"])
def test_a_loaded_fit_still_knows_the_unit_of_its_times(backend, method):
    lung = survframe.load("lung", backend=backend)
    loaded = reloaded(getattr(lung.surv(unit="weeks"), method)("age"))
    assert loaded.predict(lung[:1], times=[9, 99]).surv.plot().get_xlabel() == "Time (weeks)"


def test_loading_neither_refits_nor_repeats_a_warning(backend, monkeypatch):
    with pytest.warns(SurvWarning, match="infinite"):
        content = pickle.dumps(patients(backend).surv.cox_fit(**MODELS["degenerate"]))
    monkeypatch.delattr(likelihood.Likelihood, "at")
    assert len(pickle.loads(content).coefficients()) == 3


def test_use_adds_nothing_to_a_pickle_and_a_loaded_fit_stores_the_same(backend):
    fit = cox_fit(backend, "clustered")
    fresh = fit.__getstate__()
    results(fit, backend)
    assert fit.__getstate__() == fresh == reloaded(fit).__getstate__()


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_every_protocol(protocol):
    fit = cox_fit("pandas", "grouped")
    assert_identical(pickle.loads(pickle.dumps(fit, protocol)).summary(), fit.summary())


@pytest.mark.parametrize("model", MODELS)
def test_a_pickle_names_the_class_of_the_fit_and_nothing_else(backend, model):
    assert named_by(pickle.dumps(cox_fit(backend, model))) == COX_FIT


@pytest.mark.parametrize(("library", "name"), EVERY_KEY)
def test_keys_and_levels_keep_their_identity_and_type(library, name):
    key = KEYS[library][name]
    frame = frame_with(library, key)
    uses = [{"covariates": "x", "by": "key"}]
    if name != "Null":
        uses.append({"covariates": "x", "strata": "key"})
        uses.append({"covariates": ["x", "key"], "reference": {"key": key.to_list()[1]}})
    for use in uses:
        with quietly():
            fit = frame.surv.cox_fit(**use, missing="drop")
            content = pickle.dumps(fit)
            loaded = pickle.loads(content)
            assert named_by(content) == COX_FIT
            assert_identical(loaded.coefficients(), fit.coefficients())
            assert_identical(loaded.baseline(times=9), fit.baseline(times=9))
            assert_identical(loaded.predict(frame[:2], times=9), fit.predict(frame[:2], times=9))


def test_column_labels_keep_their_type():
    names = [("lab", 1), 7, pd.Timestamp("2020-01-01"), 2.5]
    frame = patients("pandas")[["x", "arm", "site", "sex", "time", "event"]]
    frame.columns = pd.Index([*names, "time", "event"], dtype=object)
    frame["time"] = np.random.default_rng(0).exponential(size=32)
    fit = frame.surv.cox_fit(names[:2], by=[names[3]], strata=[names[2]])
    assert named_by(pickle.dumps(fit)) == COX_FIT
    assert_identical(reloaded(fit).baseline(), fit.baseline())
    assert_identical(reloaded(fit).median(frame), fit.median(frame))


def test_keys_of_the_users_own_class_are_left_to_pickle():
    frame = frame_with("pandas", pd.Series(list(Arm)))
    fit = frame.surv.cox_fit("x", by="key")
    assert_identical(copy.deepcopy(fit).median(frame), fit.median(frame))


@pytest.mark.skipif(not hasattr(pl, "Categories"), reason="needs a newer polars")
def test_a_named_set_of_categories_and_the_widest_integers():
    pool = pl.Categorical(pl.Categories("arms", "trial", pl.UInt8))
    for key in pl.Series(["b", "a", None], dtype=pool), pl.Series([2**100, 1, 2], dtype=pl.Int128):
        fit = frame_with("polars", key).surv.cox_fit("x", by="key")
        assert_identical(reloaded(fit).coefficients(), fit.coefficients())


@pytest.mark.parametrize(
    "array",
    [
        np.arange(6).reshape(2, 3).T,
        np.array([-1, 300, 2**40]),
        np.arange(10.0)[::3],
        np.zeros((0, 2), dtype=bool),
        np.array([1.5, np.nan], dtype=">f4"),
        np.array([["a", None], [(1, 2), 3]], dtype=object),
        np.array(""),
    ],
    ids=repr,
)
def test_arrays_come_back_writable_in_their_own_layout(array):
    again = from_plain(to_plain(array))
    np.testing.assert_array_equal(again, array, strict=True)
    assert again.flags.writeable
    assert np.isfortran(again) == np.isfortran(array)


def test_a_later_version_is_refused_with_the_remedy(monkeypatch):
    fit = cox_fit("pandas", "plain")
    later = {"format_version": 3, "written_by": "9.1.0", "anything": ("new tag", 1)}
    with monkeypatch.context() as patch:
        patch.setattr(survframe.CoxFit, "__getstate__", lambda _: later)
        content = pickle.dumps(fit)
    with pytest.raises(SurvError, match=r"format version 3.* up to 2.\nUpgrade .*9\.1\.0"):
        pickle.loads(content)


def test_a_type_that_is_not_installed_is_named(monkeypatch):
    fits = {name: keyed_fit("pandas", name) for name in ("arrow int", "arrow string")}
    monkeypatch.setattr(pandas_arrays, "find_spec", lambda _: None)
    with pytest.raises(SurvError, match="Install pyarrow"):
        reloaded(fits["arrow int"])
    assert reloaded(fits["arrow string"]).coefficients()["key"].dtype == "string[python]"
    content = pickle.dumps(keyed_fit("polars", "Int8")).replace(b"Int8", b"Int4")
    with pytest.raises(SurvError, match="the type Int4, .*\nUpgrade polars"):
        pickle.loads(content)


@pytest.mark.parametrize("case", reference(__file__, "version_2")["results"])
@pytest.mark.parametrize("fixture", FIXTURES)
def test_stored_fits_give_their_results_and_are_saved_again_as_version_2(fixture, case):
    record, backend = reference(__file__, fixture), case.split()[0]
    if fixture == "version_1_newer":
        for library in "numpy", backend:
            if int(version(library).split(".")[0]) < int(record["made_with"][library][0]):
                pytest.skip(f"a pickle of 0.1.0 holds the objects of a later {library}")
    fit = pickle.loads(stored_fits(fixture)[case])
    assert fit.__getstate__()["format_version"] == 2
    assert named_by(pickle.dumps(fit)) == COX_FIT
    for each in fit, reloaded(fit):
        for method, frame in results(each, backend).items():
            wanted = record["results"][case][method]
            assert_same(frame, with_limits(wanted, frame), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(("library", "name"), EVERY_KEY)
def test_stored_keys_are_those_of_a_fit_under_the_libraries_at_hand(library, name):
    loaded = pickle.loads(stored_fits("version_2")[f"{library} key {name}"])
    fit, new = keyed_fit(library, name), frame_with(library, KEYS[library][name])[:3]
    with quietly():
        got, wanted = loaded.predict(new, times=9), fit.predict(new, times=9)
    assert_identical(got[["key", "row"]], wanted[["key", "row"]])
    np.testing.assert_allclose(got["survival"], wanted["survival"], rtol=1e-7)


def layout(plain):
    """The names and tags of a state, and the types of its values."""
    if isinstance(plain, dict):
        # The type of text depends on the release of pandas.
        is_text = plain.get("library") == "pandas" and "type" in plain
        return "labels" if is_text else {name: layout(part) for name, part in plain.items()}
    if isinstance(plain, list):
        return list(map(layout, plain))
    return plain[:3] if isinstance(plain, tuple) else type(plain)


@pytest.mark.parametrize("case", reference(__file__, "version_2")["results"])
def test_what_is_written_today_has_the_layout_of_version_2(case, monkeypatch):
    written = cox_fit(*case.split()).__getstate__()
    monkeypatch.delattr(survframe.accessor.fit.StoredFit, "__setstate__")
    assert layout(written) == layout(vars(pickle.loads(stored_fits("version_2")[case])))


def test_no_stored_class_has_gained_a_field_that_the_format_lacks():
    stored = {
        Sample: "time event group n_groups entry weight squared_weight",
        Grouping: "codes count labels computed",
        Output: "kind groups _flags call",
        Strata: "grouping of_group",
        Terms: "covariates n_groups unit offset",
        Covariate: "name levels present",
    }
    assert {kind: " ".join(field.name for field in fields(kind)) for kind in stored} == stored

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from survframe import SurvError, SurvWarning
from tests.support import assert_columns, make

EXPECTED = {"time": [3, 10, 10], "event": [1, 0, 0]}
DAYS = {"start": [1, 1, 1], "end": [4, 20, None]}


def march(backend, write=lambda day: day, **more):
    columns = {
        name: [day and write(datetime(2021, 3, day)) for day in days]
        for name, days in (DAYS | more).items()
    }
    return make(backend, columns)


@pytest.mark.parametrize("write", [datetime.date, lambda day: day, str, datetime.isoformat])
@pytest.mark.parametrize(
    "cut_off",
    ["2021-03-11", date(2021, 3, 11), pd.Timestamp(2021, 3, 11), np.datetime64("2021-03-11")],
)
def test_follow_up_stops_at_the_cut_off(backend, write, cut_off):
    result = march(backend, write).surv.durations("start", "end", censor_at=cut_off)
    assert list(result.columns) == ["start", "end", "time", "event"]
    assert_columns(result, EXPECTED)


@pytest.mark.parametrize("dtype", ["date32[pyarrow]", "timestamp[s][pyarrow]", "category"])
def test_pandas_dtypes(dtype):
    frame = march("pandas", datetime.date).astype(dtype)
    assert_columns(frame.surv.durations("start", "end", censor_at="2021-03-11"), EXPECTED)


@pytest.mark.parametrize(
    "layout", ["%d %b %Y", "%B %d, %Y", "%Y/%m/%d %H:%M", " %d-%b-%Y ", "%d%b%Y:%H:%M:%S"]
)
def test_unambiguous_text(backend, layout):
    frame = march(backend, lambda day: day.strftime(layout))
    assert_columns(frame.surv.durations("start", "end", censor_at="11 March 2021"), EXPECTED)


@pytest.mark.parametrize("layout", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d"])
def test_ambiguous_text_needs_a_format(backend, layout):
    surv = march(backend, lambda day: day.strftime(layout)).surv
    with pytest.raises(SurvError, match="format="):
        surv.durations("start", "end", censor_at="2021-03-11")
    assert_columns(surv.durations("start", "end", censor_at="2021-03-11", format=layout), EXPECTED)


def test_one_day_past_the_twelfth_settles_the_order(backend):
    frame = make(backend, start=["01/03/2021", "13/03/2021"], end=["2021-03-20"] * 2)
    assert_columns(frame.surv.durations("start", "end"), {"time": [19, 7]})


def test_dates_as_numbers(backend):
    surv = march(backend, lambda day: int(day.strftime("%Y%m%d"))).surv
    with pytest.raises(SurvError, match="not dates"):
        surv.durations("start", "end", censor_at="2021-03-11")
    assert_columns(surv.durations("start", "end", censor_at="20210311", format="%Y%m%d"), EXPECTED)


def test_a_column_of_last_contacts_and_an_end_on_the_cut_off(backend):
    frame = march(backend, seen=[4, 6, 9])
    result = frame.surv.durations(
        "start", "end", censor_at="seen", unit="hours", late_ends="censor"
    )
    assert_columns(result, {"time": [72, 120, 192], "event": [1, 0, 0]})


def test_a_death_after_the_last_contact(backend):
    columns = {"start": ["2020-01-01"] * 3, "death": ["2020-03-01", None, "9999-12-31"]}
    surv = make(backend, columns, seen=["2020-02-01"] * 3).surv
    censored = {"time": [31, 31, 31], "event": [0, 0, 0]}
    with pytest.warns(SurvWarning, match="In 1 row, 'death' is after 'seen'.*late_ends='event'"):
        assert_columns(surv.durations("start", "death", censor_at="seen"), censored)
    kept = surv.durations("start", "death", censor_at="seen", late_ends="event")
    assert_columns(kept, {"time": [60, 31, 31], "event": [1, 0, 0]})
    assert_columns(surv.durations("start", "death", censor_at="seen", late_ends="censor"), censored)
    assert_columns(surv.durations("start", "death", censor_at="2020-02-01"), censored)


def test_the_living_without_a_last_contact_are_a_bias(backend):
    frame = march(backend, end=[4, None, None], seen=[4, None, None])
    with pytest.warns(SurvWarning, match="every censored row is among them.*Fill censor_at in"):
        assert_columns(frame.surv.durations("start", "end", censor_at="seen"), {"time": 3})


@pytest.mark.parametrize(
    ("format", "first_of_march", "step"),
    [
        ("sas", 22_340, 1),
        ("stata", 22_340, 1),
        ("excel", 44_256, 1),
        ("sas-datetime", 1_930_176_000, 86_400),
        ("spss", 13_833_936_000, 86_400),
    ],
)
def test_dates_that_are_counted(backend, format, first_of_march, step):
    surv = march(backend, lambda day: first_of_march + (day.day - 1) * step).surv
    result = surv.durations("start", "end", censor_at="11 March 2021", format=format)
    assert_columns(result, EXPECTED)
    with pytest.raises(SurvError, match="does not fit: it counts"):
        surv.durations("start", "end", format="spss" if step == 1 else "sas")


def test_nobody_has_ended_or_the_end_is_the_year_9999(backend):
    for end in ([None, None], [np.nan, np.nan], ["9999-12-31", ""]):
        frame = make(backend, start=["2021-03-01"] * 2, end=end)
        result = frame.surv.durations("start", "end", censor_at="2021-03-11")
        assert_columns(result, {"time": [10, 10], "event": [0, 0]})


def test_time_zones(backend):
    paris = ZoneInfo("Europe/Paris")
    start = [datetime(2021, 3, 27, tzinfo=paris)] * 2
    frame = make(backend, start=start, end=[datetime(2021, 3, 27, tzinfo=UTC), None])
    if backend == "polars":
        frame = frame.with_columns(frame["start"].dt.convert_time_zone("Europe/Paris"))
    result = frame.surv.durations("start", "end", censor_at="2021-03-29", unit="hours")
    # The clocks went forward on the 28th.
    assert_columns(result, {"time": [1, 47]})
    with pytest.raises(SurvError, match="start has a time zone and end has none"):
        make(backend, start=start, end=[datetime(2021, 4, 1)] * 2).surv.durations("start", "end")


def test_names_entry_and_the_chain(backend):
    frame = march(backend, start=[2, 1, 1], watched=[1, 3, 1])
    surv = frame.surv(time="days", event="left")
    result = surv.durations("start", "end", censor_at="2021-03-11", entry="watched")
    assert_columns(result, {"days": [2, 10, 10], "left": [1, 0, 0], "entry": [0, 2, 0]})
    assert_columns(
        result.surv.summary(time="days", event="left", entry="entry"), {"person_time": 20}
    )


def test_rows_without_follow_up_are_missing(backend):
    frame = march(backend, start=[1, 15, None])
    with pytest.warns(SurvWarning, match="1 with 'start' missing and 1 starting after censor_at"):
        assert_columns(frame.surv.durations("start", "end", censor_at="2021-03-11"), {"time": 3})


def test_the_index_and_the_callers_frame_are_kept():
    frame = march("pandas").set_axis(["x", "y", "x"])
    assert list(frame.surv.durations("start", "end", censor_at="2021-03-11").index) == list("xyx")
    assert list(frame.columns) == ["start", "end"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"censor_at": None}, "'end' is missing in 1 row.*\n.*censor_at="),
        ({"start": "end", "end": "start"}, "'start' is before 'end' in 2 rows"),
        ({"time": "start"}, "would overwrite"),
        ({"censor_at": "last_seen"}, "no column 'last_seen'"),
        ({"censor_at": "2021-13-45"}, "cannot be read as a date"),
        ({"censor_at": "03/11/2021"}, "could be swapped"),
        ({"sampling_weights": "start"}, "does not support sampling_weights"),
        ({"censored": 0}, "does not support censored"),
        ({"late_ends": "event"}, "needs a column of last contacts"),
        ({"late_ends": "keep"}, "not an option"),
        ({"by": "plan"}, "no column 'plan'"),
    ],
)
def test_refusals(backend, arguments, message):
    arguments = {"start": "start", "end": "end", "censor_at": "2021-03-11"} | arguments
    with pytest.raises(SurvError, match=message):
        march(backend).surv.durations(**arguments)


def test_an_end_later_on_the_cut_off_day_warns(backend):
    surv = make(backend, start=["2024-01-01"], end=["2024-03-11 14:00"], seen=["2024-03-11"]).surv
    for censor_at in ("seen", "2024-03-11"):
        with pytest.warns(SurvWarning, match="In 1 row, 'end' falls on the day"):
            assert_columns(surv.durations("start", "end", censor_at=censor_at), {"event": 0})
    assert_columns(surv.durations("start", "end", censor_at="2024-03-11 09:00"), {"event": 0})


@pytest.mark.parametrize(
    ("end", "message"), [("9999-12-31", "code for no end"), ("03/14/2024", "day first")]
)
def test_suspect_dates_are_refused(backend, end, message):
    with pytest.raises(SurvError, match=message):
        make(backend, start=["13/01/2024"], end=[end]).surv.durations("start", "end")


def test_times_of_day_in_any_style(backend):
    end = ["03/14/2021", "03/14/2021 6:00", "03/14/2021  6:00:00 PM", "03/15/2021 12:00:00.0"]
    result = make(backend, start=["03/13/2021"] * 4, end=end).surv.durations("start", "end")
    assert_columns(result, {"time": [1, 1.25, 1.75, 2.5]})
    with pytest.raises(SurvError, match="'03/14/2021 25:00', which cannot be read"):
        make(backend, start=["03/13/2021"], end=["03/14/2021 25:00"]).surv.durations("start", "end")


def test_the_suggested_format_fits_the_time_of_day(backend):
    frame = make(backend, start=["03/04/2021 06:00"], end=["03/05/2021 18:00"])
    with pytest.raises(SurvError, match="or format='%m/%d/%Y %H:%M'"):
        frame.surv.durations("start", "end")
    assert_columns(frame.surv.durations("start", "end", format="%m/%d/%Y %H:%M"), {"time": [1.5]})


def with_last_contacts(backend, n_alive):
    """Forty die on separate days, and the others are last seen when the records close."""
    days = np.r_[np.arange(40), np.full(n_alive, 60)]
    last = np.datetime64("2021-03-01", "us") + days.astype("timedelta64[D]")
    return make(backend, start=np.full(len(days), last[0]), last=last, status=days < 60)


@pytest.mark.parametrize("cut_off", [None, "2021-04-30"])
def test_the_close_of_the_records_is_not_taken_for_an_event_in_silence(backend, cut_off):
    with pytest.warns(SurvWarning, match="in 25 of them .*'last'.* latest date, 2021-04-30"):
        with_last_contacts(backend, 25).surv.durations("start", "last", censor_at=cut_off)


def test_ends_without_a_heap_or_with_censoring_get_no_warning(backend):
    assert with_last_contacts(backend, 3).surv.durations("start", "last")["event"].sum() == 43
    cut = with_last_contacts(backend, 25).surv.durations("start", "last", censor_at="2021-04-29")
    assert cut["event"].sum() == 40


def test_a_status_given_as_event_is_told_the_way(backend):
    with pytest.raises(SurvError, match=r"No status is read from it.*as censor_at="):
        with_last_contacts(backend, 3).surv.durations("start", "last", event="status")

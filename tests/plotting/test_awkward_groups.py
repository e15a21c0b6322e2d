import pytest

from tests.plotting.drawn import legend, risk_table
from tests.support import make


def test_keys_in_bytes_are_labelled_as_text(backend):
    rows = {"time": [2, 3, 5, 7], "event": [1, 1, 1, 0], "arm": [b"Drug", b"Plac\xe9bo"] * 2}
    ax = make(backend, rows).surv.kaplan_meier(by="arm").surv.plot()
    assert legend(ax) == ["Drug", "Placébo"]


@pytest.mark.parametrize("lone", ["first", "last"])
@pytest.mark.parametrize("event", [0, 1])
def test_a_group_of_one_leaves_the_other_its_ticks(lone, event):
    rows = {"time": [13, *range(1, 41)], "event": [event] + [1] * 40, "arm": [lone] + ["k"] * 40}
    table = risk_table(make("pandas", rows).surv.kaplan_meier(by="arm").surv.plot())
    assert len(table) >= 4
    for tick, counts in table.items():
        alone, others = counts if lone == "first" else counts[::-1]
        assert int(others) == sum(time >= tick for time in range(1, 41))
        # One censored row could also be a longer curve, read at a requested time.
        assert alone == (str(int(tick <= 13)) if event else "")


def test_one_requested_time_is_the_only_tick():
    rows = {"time": [2, 3, 5, 7], "event": [1, 1, 1, 0]}
    assert risk_table(make("pandas", rows).surv.kaplan_meier(times=4).surv.plot()) == {4: ["2"]}

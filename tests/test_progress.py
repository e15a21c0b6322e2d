import sys

from survframe import progress


def work():
    with progress.Progress("Fitting", total=4) as line:
        line.advance()


def test_long_work_shows_a_line_in_a_terminal_and_clears_it(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    work()
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    work()
    assert capsys.readouterr().err == "\rFitting: 25%, 0 s\r" + " " * 17 + "\r"


def test_logs_stay_clean(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    work()
    assert capsys.readouterr() == ("", "")

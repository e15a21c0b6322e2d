"""A fit that scores the rows of a new frame."""

from abc import abstractmethod
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from survframe.accessor.fit import StoredFit, fit_method
from survframe.accessor.model_input import Names
from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.errors import SurvError, counted
from survframe.events import Segments
from survframe.events.sorting import sort_into_runs
from survframe.frames.families.covariates import Terms
from survframe.frames.families.strata import Strata
from survframe.frames.keywords.units import Time, check_time
from survframe.frames.libraries.interface import ColumnRef, Frame, MemoryFrame
from survframe.frames.reading.new_frames import (
    Unseen,
    check_new_names,
    noting_unseen,
    open_new_frame,
    read_given,
)
from survframe.frames.reading.selectors import names_in
from survframe.frames.results.notes import remember
from survframe.frames.results.output import FrameT, Output
from survframe.frames.results.row_names import kept_columns, row_names
from survframe.regression.prediction import Scorer, Subjects


class NewRows(NamedTuple):
    """Rows of a new frame in order of group, and their positions in it."""

    row: Ints
    subjects: Subjects


class ScoringFit(StoredFit[FrameT]):
    """A subclass gives its curves, and may read more of a new frame than its terms do."""

    _terms: Terms
    _strata: Strata
    _output: Output[FrameT]
    # The columns that `at` and `tau` add.
    _prediction_names = ("survival", "expected_time")

    @property
    @abstractmethod
    def _scorer(self) -> Scorer: ...

    @fit_method
    def augment(
        self,
        frame: Any,
        *,
        at: Time | None = None,
        tau: Time | None = None,
        given: ColumnRef | Time = None,
        prefix: str = "",
    ) -> Any:
        """Add each row's predictions to a frame, keeping its rows, their order and its index.

        Parameters
        ----------
        frame
            The subjects, with the covariates and any `by` and `strata` columns. A row that cannot
            be scored gets missing values, and one warning says why.
        at
            Add the chance of surviving past this time.
        tau
            Add the time that the subject is expected to survive, counting no more than this.
            For a parametric model it may be `math.inf`.
        given
            A column, or one time for all, that the subjects have already survived. `at` and `tau`
            then count from it, so ``at=90, given="tenure"`` asks about the next 90 days.
        prefix
            Text to put before the new columns' names. A column is never overwritten.

        Returns
        -------
        frame
            `frame` with ``risk_score``; with `at`, ``survival``; with `tau`, ``expected_time``. A
            higher score means an earlier event, within a group and stratum. In a Cox model it is
            the log hazard ratio against the group's mean row. A ``LazyFrame`` is collected.

        Examples
        --------
        >>> import survframe
        >>> lung = survframe.load("lung")
        >>> fit = lung.surv.cox_fit(["age", "sex"])
        >>> alive = lung.query("event == 0 and time < 600")[["age", "sex", "time"]]
        >>> fit.augment(alive, at=90, tau=365, given="time").head(3).round(2)
             age  sex  time  risk_score  survival  expected_time
        82    42    1   196       -0.15      0.82         242.69
        94    69    2   588       -0.20      0.79         210.92
        100   58    2   559       -0.39      0.82         229.77
        """
        unit = self._terms.unit
        at = None if at is None else check_time("at", at, unit)
        tau = None if tau is None else self._check_tau(tau)
        if given is not None and at is None and tau is None:
            raise SurvError(
                "given= says where at= and tau= count from, and neither is here.\n"
                "Add one, as in at=90 for the chance of surviving 90 more."
            )
        new = self._open(frame)
        wanted = zip(self._prediction_names, (at, tau), strict=True)
        names = ["risk_score", *(name for name, horizon in wanted if horizon is not None)]
        check_new_names(new.names, prefix, names, "augment")
        with noting_unseen(len(new)) as unseen:
            row, subjects = self._subjects(new, given, unseen)
        scores = {"risk_score": self._scorer.risk_score(subjects)}
        scores |= self._predictions(subjects, at, tau)
        self._output.note(*unseen.notes)
        self._flag_scores(subjects, scores)
        self._output.issue_warning()
        columns = {prefix + name: np.full(len(new), np.nan) for name in scores}
        for column, values in zip(columns.values(), scores.values(), strict=True):
            column[row] = values
        return new.extend(None, columns)

    def _predictions(self, subjects: Subjects, at: float | None, tau: float | None) -> Columns:
        columns: Columns = {}
        if at is not None:
            columns["survival"] = self._scorer.survival(subjects, at)
        if tau is not None:
            columns["expected_time"] = self._scorer.expected_time(subjects, tau)
        return columns

    def _check_tau(self, tau: Time) -> float:
        return check_time("tau", tau, self._terms.unit, positive=True)

    def _curves_frame(
        self, frame: Any, keep: Names, groups: Segments, row: Ints, *parts: Columns
    ) -> FrameT:
        """The result of `predict`. `row` is each point's position in the frame."""
        new, by = self._open(frame), self._output.groups.labels
        names = [name for name in names_in(frame, "keep", keep) if name not in by]
        kept = kept_columns(new, names, row, self._output.kind)
        result = self._output.frame(groups, kept, {"row": row}, *parts)
        covariates = dict.fromkeys([*self._strata.grouping.labels, *self._needed()])
        if not names and (labels := row_names(new, [c for c in covariates if c not in by])):
            remember(result, "row names", labels, {"row": row})
        return result

    def _needed(self) -> list[Hashable]:
        """The columns of a new frame that make its terms."""
        return list(self._terms.columns)

    def _encode(self, frame: Frame, group: Ints) -> Floats:
        return self._terms.encode(frame, group).reshape(len(self._terms), len(group))

    def _open(self, native: Any) -> MemoryFrame:
        needed = [*self._strata.grouping.labels, *self._needed()]
        return open_new_frame(native, needed, self._output.groups)

    def _subjects(
        self, frame: MemoryFrame, given: ColumnRef | Time = None, unseen: Unseen | None = None
    ) -> NewRows:
        """The rows whose group and stratum the fit knows, less any that are reported `unseen`."""
        count = self._output.groups.count
        group, stratum = self._strata.match(frame, self._output.groups)
        per_row: list[Any] = [
            stratum,
            self._encode(frame, np.maximum(group, 0)),
            read_given(frame, given, self._terms.unit),
            self._terms.offsets(frame),
        ]
        if unseen is not None and unseen.rows.any():
            stratum = np.where(unseen.rows, -1, stratum)
        if count == 1 and stratum.min(initial=0) >= 0:
            return NewRows(
                np.arange(len(group)), Subjects(Segments.regular(1, len(group)), *per_row)
            )
        row, runs = sort_into_runs(np.where(stratum < 0, count, group), count + 1)
        groups, _ = runs.part(slice(0, count))
        row = row[: groups.length]
        taken: list[Any] = [None if part is None else part.take(row, axis=-1) for part in per_row]
        return NewRows(row, Subjects(groups, *taken))

    def _flag_scores(self, subjects: Subjects, scores: Columns) -> None:
        is_explained = np.isnan(scores["risk_score"])
        self._flag_rows(
            subjects,
            is_explained,
            "there is no score for {}: a covariate is missing or has a value that the fit does not "
            "cover there, or the group has no fit",
        )
        is_explained = is_explained | self._flag_given(subjects, ~is_explained)
        for name, keyword in zip(self._prediction_names, ("at", "tau"), strict=True):
            if name in scores:
                horizon = keyword if subjects.given is None else f"given + {keyword}"
                self._flag_missing(subjects, np.isnan(scores[name]) & ~is_explained, name, horizon)

    def _flag_missing(self, subjects: Subjects, rows: Mask, name: str, horizon: str) -> None:
        """Explain why some rows that have a risk score lack the result `name`."""
        if not rows.any():
            return
        strata, time = self._scorer.observed
        last = np.unique(time[strata.ends[subjects.stratum[rows]] - 1])
        span = f"{last[0]:.6g}" + (f" to {last[-1]:.6g}" if len(last) > 1 else "")
        self._flag_rows(
            subjects,
            rows,
            f"{name} is missing for {{}}, since {horizon} lies past the last time observed "
            f"({span}). Look less far ahead, or extrapolate with a parametric model",
        )

    def _flag_given(self, subjects: Subjects, among: Mask | bool = True) -> Mask:
        if subjects.given is None:
            return np.zeros(len(subjects.stratum), dtype=bool)
        lacks = np.isnan(subjects.given) & among
        self._flag_rows(subjects, lacks, "given is missing in {}, and so is what counts from it")
        return lacks

    def _flag_rows(self, subjects: Subjects, rows: Mask, problem: str) -> None:
        count = counted(int(np.count_nonzero(rows)), "row")
        self._output.flag(subjects.groups.any(rows), problem.format(count))

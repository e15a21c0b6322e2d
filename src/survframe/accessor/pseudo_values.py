"""A number for each row that stands in for its censored outcome."""

from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.arrays import Mask
from survframe.curves.pseudo_values import PseudoValues
from survframe.errors import SurvError, show
from survframe.events.grid import TimeGrid
from survframe.events.tabulate import tabulate_sorted
from survframe.frames.families.causes import find_cause, read_causes
from survframe.frames.families.survival import open_subjects, read_survival
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Time, check_time
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.reading.new_frames import check_new_names
from survframe.frames.reading.opening import column_names
from survframe.frames.results.output import FrameT
from survframe.options import check_choice

PseudoKind = Literal["survival", "rmst", "incidence"]


class PseudoValueMethods(Accessor[FrameT]):
    @public(refuses=("entry",))
    def pseudo_values(
        self,
        at: Time,
        *,
        kind: PseudoKind = "survival",
        cause: object = None,
        prefix: str = "",
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Add a column that stands in for each row's outcome, for use in any regression.

        A pseudo-value (Andersen, Klein and Rosthøj, 2003) is the estimate plus n times the row's
        influence on it, which is taken by the infinitesimal jackknife, as in R's ``survival``.
        Censoring must not depend on the covariates, other than those in `by`.

        Parameters
        ----------
        at
            The one time that the outcome refers to.
        kind
            'survival' for being free of the event past `at`, 'rmst' for the time survived up to
            `at`, or 'incidence' for having failed from `cause` by then.
        cause
            For 'incidence', the cause of interest. `event` is then the column of causes, in which
            0 means censored unless `censored` says otherwise.
        prefix
            Text to put before the new column's name. A column is never overwritten.

        Returns
        -------
        frame
            The frame, with its rows, their order and its index, and ``pseudo_value``. That is
            missing in rows that cannot be used. A ``LazyFrame`` is collected.

        Examples
        --------
        >>> import survframe
        >>> rows = survframe.load("lung").surv.pseudo_values(365)
        >>> rows[["time", "event", "pseudo_value"]].head(3).round(3)
           time  event  pseudo_value
        0   306      1        -0.242
        1   455      1         1.124
        2  1010      0         1.124
        """
        settings = Settings(**shared)
        _check_kind(kind, cause, settings)
        horizon = check_time("at", at, settings.unit, positive=kind == "rmst")
        check_new_names(column_names(self._frame), prefix, ["pseudo_value"], "pseudo_values")
        frame = open_subjects(self._frame, settings)
        if kind == "incidence":
            data, is_own = _read_cause(frame.native, settings, shared.get("censored", 0), cause)
        else:
            data = read_survival(frame.native, settings, [], needs="rows")
        order, sample, table, rows = tabulate_sorted(data.sample)
        pseudo = PseudoValues(table, rows, sample, horizon)
        if kind == "incidence":
            values = pseudo.incidence(is_own[order])
        else:
            values = pseudo.survival() if kind == "survival" else pseudo.rmst()
        is_unobserved = TimeGrid.over(table, np.array([horizon])).is_unobserved
        data.output.flag(
            is_unobserved,
            f"at={show(at)} lies past the last time observed, so there are no pseudo-values. "
            "Choose an earlier time",
        )
        data.output.issue_warning()
        column = np.full(len(frame), np.nan)
        places = order if data.kept is None else np.flatnonzero(data.kept)[order]
        column[places] = np.where(is_unobserved[sample.group], np.nan, values)
        result: FrameT = frame.extend(None, {prefix + "pseudo_value": column})
        return result


def _check_kind(kind: PseudoKind, cause: object, settings: Settings) -> None:
    check_choice("kind", kind, PseudoKind)
    if kind != "incidence":
        if cause is not None:
            raise SurvError(
                f"cause= has no meaning for kind={show(kind)}.\nPass kind='incidence' with it."
            )
    elif cause is None or settings.event_value is not None:
        raise SurvError(
            "kind='incidence' needs cause=, and takes no event_value=.\nName the column of causes "
            "and the one of interest, as in event='status', cause=1."
        )


def _read_cause(
    native: Any, settings: Settings, censored: object, cause: object
) -> tuple[SurvivalData[Any], Mask]:
    """The data, and which rows end in `cause`."""
    data, causes = read_causes(native, replace(settings, censored=None), censored, [])
    code = find_cause(causes, cause, censored)
    return data, np.zeros(len(data), dtype=bool) if code is None else causes.codes == code

"""Estimates under an order restriction."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.accessor.ordered_cells import STATE_SD, UNKNOWN_VARIANCE, CellTotals, restriction_of
from survframe.curves.estimators import dies_out_early
from survframe.errors import SurvError, show
from survframe.events import tabulate
from survframe.frames.families.orders import (
    Directions,
    OrderedCells,
    StatedOrder,
    read_axes,
    read_directions,
)
from survframe.frames.families.responses import Family, ResponseReader
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Times, check_times
from survframe.frames.libraries.interface import ColumnRef
from survframe.frames.parsing.keys import Grouping
from survframe.frames.parsing.parsers import key_field
from survframe.frames.results.output import FrameT, Output
from survframe.options import check_count, check_flag, check_fraction
from survframe.ordering.curves import ordered_survival
from survframe.ordering.isotonic import CellBounds, isotonic, isotonic_limits
from survframe.ordering.layout import Layout
from survframe.ordering.lifetimes import MonotoneHazard, current_status, monotone_hazard
from survframe.ordering.stretches import SPIKE_EVENTS

_CONF_LEVEL = 0.95


class OrderingMethods(Accessor[FrameT]):
    @public(refuses=("time", "event", "event_value", "entry", "sampling_weights", "resolution"))
    def isotonic(
        self,
        y: ColumnRef,
        along: Hashable | Sequence[Hashable],
        *,
        size: ColumnRef = None,
        order: StatedOrder | None = None,
        family: Family = "binomial",
        increasing: Directions = True,
        lower: float | ColumnRef = None,
        upper: float | ColumnRef = None,
        interval: bool = False,
        conf_level: float = _CONF_LEVEL,
        sd: float | ColumnRef = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate probabilities, rates or means that are known to be in order (van Eeden, 1958).

        Rows with the same values of `along` make a cell. The maximum likelihood estimate is the
        least-squares fit to y / size, weighted by size, among those that keep the order.

        Parameters
        ----------
        y
            Column or expression that is summed within a cell: successes, events or measurements.
        along
            One column for a chain. With several, a cell comes before another if it does so, or
            ties, in every column. Numbers, dates and ordered categories have their own order.
        size
            Column or expression that is summed too: trials, exposure, or the number of
            measurements that `y` adds up. By default each row is one.
        order
            The labels from first to last, or a dict of such lists by column. For any partial
            order of one column, pairs ``(earlier, later)``; a label in no pair is unrestricted.
        family
            'binomial', 'poisson' or 'normal'. It decides which data and bounds are valid.
        increasing
            Whether estimates rise along the order or fall; a list or dict gives each column's.
        lower, upper
            Bounds on the estimates: a number, or a column or expression with each cell's. A
            missing value is no bound, and the tightest of a cell's rows counts.
        interval, conf_level
            Whether to add pointwise confidence limits, and their level. They assume the order,
            which `order_test` checks.
        sd
            For normal limits, the standard deviation of one measurement: a number, or a column
            that is pooled within each group. By default it is estimated from the rows.

        Returns
        -------
        frame
            The columns of `along`, then ``size, observed, estimate, block``. Cells with one
            estimate share a block, numbered from 0 in each group. A cell of size 0 has an
            estimate only if the order and the bounds leave it a single value. With `interval`,
            also ``conf_low, conf_high``.

        Examples
        --------
        >>> import pandas as pd
        >>> trial = pd.DataFrame({"dose": [1, 2, 3, 4], "ill": [4, 3, 10, 8], "n": [10, 5, 30, 15]})
        >>> trial.surv.isotonic("ill", "dose", size="n").round(3)
           dose  size  observed  estimate  block
        0     1    10     0.400     0.378      0
        1     2     5     0.600     0.378      0
        2     3    30     0.333     0.378      0
        3     4    15     0.533     0.533      1
        """
        level = _interval_level(interval, conf_level)
        if sd is not None and level is None:
            raise SurvError("sd is used only for confidence limits.\nPass interval=True as well.")
        stated, unit = {"lower": lower, "upper": upper}, Settings(**shared).unit
        reader = ResponseReader(family, y, size, stated, unit, sd, needs_variance=level is not None)
        names = self._names("along", along)
        totals = CellTotals.read(
            partial(self._read_fields, shared), reader, names, order, increasing
        )
        data, cells = totals.data, totals.cells
        layout = totals.restriction.lay_out(cells.groups, cells.levels)
        bounds = None
        if totals.responses.bounds is not None:
            bounds = CellBounds.tightest(cells.of_row, len(cells), *totals.responses.bounds)
            _require_feasible(bounds, layout, cells, data.groups)
        sizes = totals.size.astype(np.int64, copy=False) if family == "binomial" else totals.size
        fit = isotonic(cells.groups, layout, totals.total, sizes, bounds, family)
        data.output.flag(
            cells.groups.any(np.isnan(fit["estimate"])),
            "a cell has size 0 and the order leaves it a range, so its estimate is missing",
        )
        if level is not None:
            spread = totals.spread() if family == "normal" else None
            limits, is_unknown = isotonic_limits(
                cells.groups, layout, totals.total, fit, bounds, family, spread, level
            )
            fit |= limits.columns()
            data.output.flag(
                is_unknown, f"{UNKNOWN_VARIANCE}, so the limits are missing. {STATE_SD}"
            )
        return data.output.frame(cells.groups, cells.labels(), fit)

    @public(refuses=("entry", "sampling_weights"))
    def current_status(
        self, *, interval: bool = False, conf_level: float = _CONF_LEVEL, **shared: Unpack[Shared]
    ) -> FrameT:
        """Estimate survival when each subject is inspected once.

        Here `time` is when the subject was inspected, and `event` whether the event had happened
        by then. The shares with the event are ordered probabilities (van Eeden, 1958), and their
        isotonic fit gives the maximum likelihood estimate of the curve at those times.

        Parameters
        ----------
        interval, conf_level
            Whether to add pointwise confidence limits, and their level.

        Returns
        -------
        frame
            ``time, n, n_event, survival``: a row for each inspection time, with the number
            inspected and the number who had had the event. With `interval`, also
            ``conf_low, conf_high``.

        Examples
        --------
        >>> import pandas as pd
        >>> visits = pd.DataFrame({"time": [1, 2, 3, 3, 5], "event": [0, 1, 0, 1, 1]})
        >>> visits.surv.current_status().round(3)
           time  n  n_event  survival
        0   1.0  1        0     1.000
        1   2.0  1        1     0.333
        2   3.0  2        1     0.333
        3   5.0  1        1     0.000
        """
        level = _interval_level(interval, conf_level)
        data = self._read(shared)
        table = tabulate(data.sample)
        return data.output.frame(table.groups, current_status(table, level))

    @public()
    def monotone_hazard(
        self,
        increasing: bool = True,
        *,
        min_events: int | None = None,
        interval: bool = False,
        conf_level: float = _CONF_LEVEL,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate a hazard that only rises, or only falls. It needs no bandwidth.

        The events over the time at risk, between consecutive times in the data, are fitted as
        ordered Poisson rates (van Eeden, 1958, remark 2). It warns if the hazard clearly runs the
        other way, and if its high end is a spike from very few events.

        Parameters
        ----------
        increasing
            Whether the hazard rises with time or falls.
        min_events
            Pool the highest stretch with its neighbours until it holds this many events; 5 removes
            spikes. By default, and with 1, nothing is pooled, but only the default warns of them.
        interval, conf_level
            Whether to add pointwise confidence limits, and their level. Those of a row hold
            for any one time in its stretch.

        Returns
        -------
        frame
            ``start, end, n_event, person_time, hazard``: a row for each stretch (start, end] of
            constant hazard. Events at time 0 count in the first. With `interval`, also
            ``conf_low, conf_high``.

        Examples
        --------
        >>> import survframe
        >>> stanford = survframe.load("stanford")
        >>> stanford.surv.monotone_hazard(increasing=False, min_events=5).head(2).round(5)
           start   end  n_event  person_time   hazard
        0    0.0  51.0       38       8485.5  0.00448
        1   51.0  68.0       10       2387.0  0.00419
        """
        rises = check_flag("increasing", increasing)
        least = None if min_events is None else check_count("min_events", min_events)
        level = _interval_level(interval, conf_level)
        data = self._read(shared)
        fit = monotone_hazard(tabulate(data.sample), rises, least, level)
        data.output.flag(
            fit.stretches.any(np.isnan(fit.columns["hazard"])),
            "no time is spent at risk, so the hazard is missing",
        )
        _flag_misleading(data.output, fit, rises, heeds_spikes=least is None)
        return data.output.frame(fit.stretches, fit.columns)

    @public()
    def ordered_survival(
        self,
        along: Hashable | Sequence[Hashable],
        *,
        order: StatedOrder | None = None,
        increasing: Directions = False,
        times: Times | None = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate survival curves that are known not to cross, such as those of stages.

        At each time, the Kaplan-Meier values are replaced by their isotonic fit (van Eeden, 1958),
        weighted by the number of subjects in each curve.

        Parameters
        ----------
        along, order
            The columns that tell the curves apart, and their order, as in `isotonic`.
        increasing
            Whether survival rises along the order. By default it falls, as it does with stage.
        times
            Report at these times instead of at every time of any curve in the group.

        Returns
        -------
        frame
            The columns of `along`, then ``time, observed, survival``, where ``observed`` is the
            Kaplan-Meier value. Past a curve's last time both are missing, unless it has reached
            0, and it no longer takes part in the fit.

        Examples
        --------
        >>> import survframe
        >>> lung = survframe.load("lung").dropna(subset="ph_ecog")
        >>> lung.surv.ordered_survival("ph_ecog", times=30).round(3)
           ph_ecog  time  observed  survival
        0      0.0  30.0     0.952     0.972
        1      1.0  30.0     0.982     0.972
        2      2.0  30.0     0.900     0.902
        3      3.0  30.0     1.000     0.902
        """
        names = self._names("along", along)
        directions = read_directions(increasing, names)
        keys = [key_field(name, "along") for name in names]
        asked = None if times is None else check_times("times", times, Settings(**shared).unit)
        data = self._read(shared, *keys)
        axes = read_axes(data.frame, [data[key] for key in keys], order)
        cells = OrderedCells.of(axes, data.groups)
        table = tabulate(data.sample.regroup(cells.of_row, len(cells)))
        curves, columns = ordered_survival(
            table, cells.groups, cells.levels, restriction_of(axes, directions), asked
        )
        data.output.flag(
            cells.groups.any(dies_out_early(table)),
            "everyone at risk in a curve fails before later rows enter, so it is observed at 0 "
            "from there. To condition on a later start, raise the early entry times to it",
        )
        labels = {name: column.repeat(curves.sizes) for name, column in cells.labels().items()}
        return data.output.frame(curves.merged(cells.groups), labels, columns)


def _interval_level(interval: object, conf_level: object) -> float | None:
    """The level of the limits, or None for no limits."""
    level = check_fraction("conf_level", conf_level)
    if check_flag("interval", interval):
        return level
    if level != _CONF_LEVEL:
        raise SurvError(
            "conf_level is used only for confidence limits.\nPass interval=True as well."
        )
    return None


def _flag_misleading(
    output: Output[FrameT], fit: MonotoneHazard, rises: bool, heeds_spikes: bool
) -> None:
    assumed, other = ("rising", "falls") if rises else ("falling", "rises")
    output.flag(
        fit.misfit.is_reversed,
        f"the hazard clearly {other} on the whole, which a {assumed} fit hides. Pass "
        f"increasing={not rises}, or see its shape with kernel_hazard()",
    )
    output.flag(
        fit.misfit.is_bent,
        f"the hazard clearly {other} for part of the time, which a {assumed} fit hides. See its "
        "shape with kernel_hazard()",
    )
    output.flag(
        fit.has_spike & heeds_spikes,
        f"the {'last' if rises else 'first'} stretch is a spike that rests on fewer than "
        f"{SPIKE_EVENTS} events, and may be far too high. Pass min_events={SPIKE_EVENTS} to "
        "pool it with its neighbours, or min_events=1 to keep it",
    )


def _require_feasible(
    bounds: CellBounds, layout: Layout, cells: OrderedCells, by: Grouping
) -> None:
    if (conflict := bounds.conflict(layout)) is None:
        return
    early, late = conflict
    group = by.name(np.arange(by.count) == cells.groups.ids[early])
    rival = "it" if early == late else f"{cells.name(late)}, which the order puts no lower,"
    raise SurvError(
        f"The bounds cannot be met in {group}: {cells.name(early)} must be at least "
        f"{show(bounds.lower[early])}, but {rival} must be at most {show(bounds.upper[late])}.\n"
        "Widen lower or upper, or check the direction of the order."
    )

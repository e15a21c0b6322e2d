"""Survival given covariates, by default: a smooth surface, or each of a few values' own rows."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from survframe.arrays import Array, Columns, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import Interval
from survframe.events import Sample, Segments
from survframe.events.batches import Batch, Batches, alike
from survframe.events.codes import total
from survframe.events.ties import is_later
from survframe.options import check_size
from survframe.regression.local import beran, running
from survframe.regression.local.axis import Axis
from survframe.regression.local.neighbourhood import Neighbourhood
from survframe.regression.local.points import CovariatePoints, points_at
from survframe.regression.local.windows import Space, Windows
from survframe.regression.smooth import readings
from survframe.regression.smooth.band import separate_critical, smooth_critical
from survframe.regression.smooth.basis import Basis, bases
from survframe.regression.smooth.cells import LEAST_NEIGHBOURS, Side
from survframe.regression.smooth.clock import Clock
from survframe.regression.smooth.layout import Detail, TermLayout, details
from survframe.regression.smooth.scale import Scale, rows_near
from survframe.regression.smooth.surface import OPEN_TAIL, Profiles, Surface
from survframe.regression.time_scales import TimeScale

# The numbers that a batch's largest arrays hold, and the points that are read at once.
_BATCH, _POINTS = 3 * 2**19, 128
# Without `times`, a group's curves have this many rows in all, or each has the least times.
_CURVE_ROWS, _LEAST_TIMES = 5000, 100


class Conditional:
    """Each method fits all groups, and gives columns with an entry for each of `points`.

    They include `n`, the rows near the point, and `starts_late` or `dies_out` where delayed entry
    leaves a curve with no rows of its own for a while.
    """

    def __init__(
        self, sample: Sample, columns: Sequence[Floats], at: Floats | None, span: float
    ) -> None:
        self._sample, self._columns, self._span = sample, columns, span
        self._axes = [Axis.of(sample, x) for x in columns]
        self._scales = [Scale.of(axis, smooth_all=not np.isnan(span)) for axis in self._axes]
        self.points = points_at(at, self._axes)
        self._has_few: Mask = np.all([scale.n_levels > 0 for scale in self._scales], axis=0)
        self._is_own = self.points.groups.expand(self._has_few)
        self._n_event = total(sample.group, sample.n_groups, sample.events())
        self._df = np.ones(sample.n_groups)
        self.converged = np.ones(sample.n_groups, dtype=bool)

    def curves(self, times: Floats | None) -> beran.ConditionalCurves:
        groups = self.points.groups
        most = np.maximum(_CURVE_ROWS // groups.sizes, _LEAST_TIMES)
        count = np.minimum(most, self._n_event + 1) if times is None else len(times)
        check_size("The rows of the curves", (groups.sizes * count).sum(), beran.REMEDY)
        sizes = np.zeros(groups.length, dtype=np.int64)
        pieces: list[tuple[Ints, Columns]] = []

        def read(members: Ints, positions: Ints, profiles: Profiles) -> Columns:
            if times is None:
                time = _event_times(profiles.surface.clock, most[members])
            else:
                time = np.tile(times, (len(members), 1))
            found = readings.survival(profiles, time)
            found["time"] = np.broadcast_to(time[:, None], found["value"].shape)
            # Groups with fewer points or times than others have their last ones repeated.
            is_new = np.diff(positions, prepend=-1) > 0
            is_new &= sizes[positions] == 0
            kept = is_new[..., None] & (np.diff(time, prepend=-1) > 0)[:, None]
            if times is None:
                kept &= ~np.isnan(found["value"])
            sizes[positions[is_new]] = kept.sum(axis=-1)[is_new]
            pieces.append((positions[is_new], {name: v[kept] for name, v in found.items()}))
            return {}

        found = self._gather(read, {})
        if self._own is not None:
            own = beran.beran(self._own, times)
            sizes[self._is_own], found["n"][self._is_own] = own.windows.sizes, own.n
            found["dies_out"][self._is_own] = own.dies_out
            piece = {"time": own.time, "hazard": own.cumulative_hazard, **own.survival._asdict()}
            pieces.append((np.flatnonzero(self._is_own), piece))
        rows = Segments.of_sizes(sizes)
        columns = {name: np.empty(rows.length) for name in ("time", "value", "variance", "hazard")}
        while pieces:
            positions, piece = pieces.pop()
            place = Segments.of_sizes(sizes[positions]).count_from(rows.starts[positions])
            for name, values in piece.items():
                columns[name][place] = values
        survival = Estimate(columns["value"], columns["variance"])
        flags = found["dies_out"] == 1, found["starts_late"] == 1
        return beran.ConditionalCurves(
            rows, columns["time"], survival, columns["hazard"], found["n"], *flags
        )

    def quantiles(self, fractions: Floats, tail: running.Tail, interval: Interval) -> Columns:
        """As `running.running_quantiles`."""
        found = self._gather(
            lambda _, __, profiles: readings.quantiles(profiles, fractions, tail, interval),
            dict.fromkeys(("time", "conf_low", "conf_high"), fractions.shape),
        )
        if self._own is not None:
            self._fill(found, running.running_quantiles(self._own, fractions, tail, interval))
        return found

    def means(self, scale: TimeScale, tau: float | None, band_level: float | None) -> Columns:
        """As `running.product_limit_mean`, with each point's `horizon` and any `critical` value.

        Without `tau`, all of a group's means end at the last time that all its curves reach. Means
        that ended each at its own last time would show the follow-up instead of the survival.
        """
        path = None if band_level is None else points_at(None, self._axes)
        horizon, critical = np.full((2, self._sample.n_groups), np.nan)

        def read(members: Ints, _: Ints, profiles: Profiles) -> Columns:
            surface, last = profiles.surface, profiles.surface.clock.table.last_time()
            if np.isnan(horizon[members[0]]):
                horizon[members] = surface.common_end() if tau is None else tau
                if path is not None and band_level is not None:
                    along = surface.at(path.value[:, path.groups.padded(members)])
                    end = np.minimum(horizon[members], last)
                    errors = readings.restricted_mean(along, end, scale)[1]
                    critical[members] = smooth_critical(errors, band_level)
            mean, errors = readings.restricted_mean(
                profiles, np.minimum(horizon[members], last), scale
            )
            until = horizon[members, None]
            tail = readings.survival(profiles, until)["value"][..., 0]
            is_short = is_later(until, profiles.end) & ~profiles.reaches_zero
            variance = (errors**2).sum(axis=-1)
            return {
                "mean": mean,
                "variance": np.where(variance > 0, variance, np.nan),
                "tail_mass": tail,
                "is_short": is_short & profiles.is_known,
                "ceiling": np.minimum(until, last[:, None]),
            }

        found = self._gather(
            read, dict.fromkeys(("mean", "variance", "tail_mass", "is_short", "ceiling"), ())
        )
        groups = self.points.groups
        if self._own is not None:
            horizon[self._has_few] = self._own_end()[self._has_few] if tau is None else tau
            own = running.product_limit_mean(self._own, scale, horizon)
            if tau is None:
                own["is_short"] *= own["tail_mass"] > OPEN_TAIL
            self._fill(found, own)
            if band_level is not None:
                count = self._scales[0].n_levels[self._has_few]
                critical[self._has_few] = separate_critical(count, band_level)
        if tau is None:
            found["mean"][found["n_event"] == 0] = np.nan
        return found | {"horizon": groups.expand(horizon), "critical": groups.expand(critical)}

    def _own_end(self) -> Floats:
        """The earliest last time among a group's values that have many rows and an open tail."""
        windows = self._own_rows(points_at(None, self._axes))
        each = running.product_limit_mean(windows, "time", None)
        groups, last = windows.points.groups, np.nan_to_num(each["last_time"])
        limits = (each["tail_mass"] > OPEN_TAIL) & (each["n"] >= LEAST_NEIGHBOURS)
        return np.minimum(groups.min(np.where(limits, last, np.inf)), groups.max(last))

    @cached_property
    def _own(self) -> Windows | None:
        return self._own_rows(self.points) if self._has_few.any() else None

    def _own_rows(self, points: CovariatePoints) -> Windows:
        """Windows of the rows at each point, in the groups whose covariates have few values."""
        chosen = points.groups.expand(self._has_few)
        points = CovariatePoints(
            points.groups.select(np.flatnonzero(chosen)), points.value[:, chosen]
        )
        space = Space.along(self._sample, self._axes[0], self._columns)
        windows = Windows.around(space, points, Neighbourhood(k=1), np.ones_like(self._n_event))
        runs = windows.runs
        is_held = runs.radius <= 1e-15 * np.abs(points.value / windows.scale).sum(axis=0)
        return replace(windows, runs=runs._replace(stop=np.where(is_held, runs.stop, runs.start)))

    def _fill(self, found: Columns, own: Columns) -> None:
        for name in found.keys() & own.keys():
            found[name][self._is_own] = own[name]

    def _gather(
        self, read: Callable[[Ints, Ints, Profiles], Columns], shapes: dict[str, tuple[int, ...]]
    ) -> Columns:
        """What `read` makes of some groups, their points' positions and the profiles there."""
        groups, value = self.points
        shapes = shapes | {"starts_late": (), "dies_out": ()}
        found: Columns = {name: np.full((groups.length, *s), np.nan) for name, s in shapes.items()}
        n: Array = np.zeros(groups.length, dtype=np.int64)

        def record(members: Ints, surface: Surface) -> None:
            for positions in self.points.pieces(members, _POINTS):
                profiles = surface.at(value[:, positions])
                for name, values in read(members, positions, profiles).items():
                    found[name][positions] = values
                n[positions] = profiles.follow_up.n * profiles.is_known
                if self._sample.entry is not None:
                    found["starts_late"][positions] = profiles.starts_late & profiles.is_known

        self._fit_surfaces(record)
        if len(value) == 1:
            near = rows_near(self._axes[0], self._scales[0], groups.ids, value[0], self._df)
            n = np.where(n > 0, np.maximum(near, n), 0)
        return found | {"n": n, "n_event": groups.expand(self._n_event)}

    def _fit_surfaces(self, record: Callable[[Ints, Surface], None]) -> None:
        """`record` may run on any thread, so it writes to its own groups' entries alone."""
        sample, smoothed = self._sample, np.flatnonzero(~self._has_few)
        detail = details(self._n_event, len(self._scales), self._span)
        kinds = np.hstack([detail, *(bases(scale, detail[:, 0]) for scale in self._scales)])
        models, cost = {}, np.zeros(sample.n_groups, dtype=np.int64)
        for kind, groups in alike(kinds, smoothed):
            fineness = Detail(*kind[:4].tolist())
            chosen = [Basis(*fields) for fields in kind[4:].reshape(-1, 3).tolist()]
            layout, n_cells = (
                TermLayout.of(chosen, fineness, self._span),
                fineness.steps ** len(chosen),
            )
            models[kind.tobytes()] = chosen, fineness.steps, layout
            cost[groups] = max(_POINTS // 4 * fineness.periods * len(layout.term), n_cells**2)

        def fit(batch: Batch) -> None:
            members = batch.groups
            chosen, steps, layout = models[kinds[members[0]].tobytes()]
            each = zip(self._scales, chosen, strict=True)
            sides = [Side(scale.take(members), basis, steps) for scale, basis in each]
            columns = [x[batch.rows] for x in self._columns]
            surface = Surface.of(batch.of(sample), columns, sides, layout)
            self._df[members], self.converged[members] = surface.df, surface.fit.converged
            record(members, surface)

        batches = Batches(sample.group, sample.n_groups)
        batches.run("Smoothing", fit, groups=smoothed, kinds=kinds, cost=cost, most=_BATCH)


def _event_times(clock: Clock, most: Ints) -> Floats:
    """(groups, times): up to `most` of each group's event times, evenly picked, and its last."""
    table = clock.table
    is_shown = table.n_event > 0
    is_shown[table.groups.ends - 1] = True
    rows = np.flatnonzero(is_shown)
    groups = table.groups.select(rows)
    sizes = groups.sizes[:, None]
    count = np.minimum(sizes, most[:, None])
    step = np.minimum(np.arange(count.max()), count - 1)
    picked = groups.starts[:, None] + step * (sizes - 1) // np.maximum(count - 1, 1)
    return np.asarray(table.time[rows[picked]])

"""Clusters of rows, followed through an event table."""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Array, Floats, Ints
from survframe.events import RowIndex, Sample, Segments
from survframe.events.codes import cross, total
from survframe.events.sorting import opens_run
from survframe.events.table import at_risk


@dataclass(frozen=True, eq=False)
class ClusterKnots:
    """Each cluster's knots: the rows of the table at which one of its members enters or leaves.

    Its weight at risk is constant up to each knot from the one before, so sums over clusters need
    visit only the knots. A cluster that has rows in several groups is a cluster in each.
    """

    # The table's groups, and how many clusters each has.
    groups: Segments
    count: Ints
    # A segment for each cluster, and the knots at which the sample's rows leave and enter.
    knots: RowIndex
    # For each knot: its row of the table, and the members at risk there with their weight.
    place: Ints
    n_risk: Ints
    weight: Floats

    @classmethod
    def of(cls, rows: RowIndex, sample: Sample, cluster: Ints) -> "ClusterKnots":
        groups, places, n = rows.groups, rows.exit, len(sample)
        if rows.entry is not None:
            cluster, places = np.tile(cluster, 2), np.concatenate([places, rows.entry])
        knot, owner, place = cross(cluster, int(cluster.max()) + 1, places, groups.length)
        group = groups.ids[place]
        starts = np.flatnonzero(opens_run(owner) | opens_run(group))
        entry = None if rows.entry is None else knot[n:]
        knots = RowIndex(Segments.of_starts(starts, len(place)), knot[:n], entry)
        n_risk = knots.at_risk()
        # Entries minus exits leave rounding dust where nobody is at risk.
        weight = n_risk if sample.weight is None else knots.at_risk(sample.weight) * (n_risk > 0)
        count = total(group[starts], len(groups))
        return cls(groups, count, knots, place, n_risk, weight.astype(np.float64))

    def at_knots(self, values: Array) -> Array:
        """The total of the knots' `values` at each row of the table."""
        return total(self.place, self.groups.length, values)

    def up_to_knots(self, values: Array) -> Array:
        """The same, where each value also holds at the rows since the cluster's previous knot."""
        return at_risk(self.groups, self.at_knots(values - self.knots.groups.following(values, 0)))

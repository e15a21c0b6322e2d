"""The log-rank family: arms against each other, along a trend, or pair by pair."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Columns, Floats, Mask
from survframe.chi_square import score_test
from survframe.comparison import studentised
from survframe.comparison.arms import Arms, Pairs, check_covariance_size
from survframe.comparison.multiplicity import Adjustment, adjust
from survframe.comparison.p_methods import PValues, Routes, fewest_expected
from survframe.comparison.roster import Labels, Trial
from survframe.comparison.weighting import Weighting, tie_factor, time_weights, weights_collapse
from survframe.events import Sample, Segments
from survframe.events.split import SplitTable, tabulate_split
from survframe.options import check_size
from survframe.progress import Progress

MAX_PAIRWISE_WORK = 2_000_000_000


class Scores(NamedTuple):
    """Weighted observed minus expected events, shaped (groups, arms), and their covariance."""

    score: Floats
    covariance: Floats
    expected: Floats


@dataclass(frozen=True, eq=False)
class LogRank:
    arms: Arms
    # A table group per (group, stratum), and each group's run of them.
    split: SplitTable
    strata: Segments
    weighting: Weighting
    # Subjects, shaped (groups, arms).
    n: Array

    @classmethod
    def of(cls, sample: Sample, arms: Arms, strata: Segments, weighting: Weighting) -> "LogRank":
        """The groups of `sample` are the strata."""
        check_covariance_size(strata.length, arms.width)
        split = tabulate_split(sample, arms.place, arms.width).at_events()
        return cls(arms, split, strata, weighting, strata.sum(split.n).T)

    def weights_collapse(self) -> Mask:
        return self.strata.any(weights_collapse(self.split.pooled, self.weighting))

    @property
    def pair_work(self) -> int:
        """The values that the test of one pair visits."""
        return len(self.split.pooled)

    def observed(self) -> Array:
        return self.strata.sum_first_axis(self.split.pooled.groups.sum(self.split.n_event).T)

    def scores(self, places: list[int] | None = None) -> Scores:
        """Among all arms, or as if only those in `places` existed."""
        split = self.split if places is None else self.split.at_events(places)
        table, groups = split.pooled, split.pooled.groups
        weight, share = time_weights(table, self.weighting), split.n_risk / table.n_risk
        expected = share * table.n_event
        score = groups.sum(weight * (split.n_event - expected)).T
        ties = tie_factor(table.n_risk, table.n_event)
        covariance = -groups.gram(expected * (weight**2 * ties), share)
        # Rows add up to 0. Taking the diagonal from that makes it exactly 0 for an arm on its own.
        diagonal = np.arange(len(share))
        covariance[:, diagonal, diagonal] = 0
        covariance[:, diagonal, diagonal] = -covariance.sum(axis=2)
        return Scores(*map(self.strata.sum_first_axis, (score, covariance, groups.sum(expected).T)))

    def test(self, scores: Scores, trend: Floats | None) -> Columns:
        """Any difference between the arms, or with a score for each entry of `arms`, a trend."""
        if trend is None:
            return score_test(scores.score, scores.covariance)
        dose = self._doses(trend)
        # c'Vc as a sum over pairs of arms, which is exactly 0 when their scores are equal.
        gaps = dose[:, :, None] - dose[:, None, :]
        variance = -0.5 * (gaps**2 * scores.covariance).sum(axis=(1, 2))
        return score_test((dose * scores.score).sum(axis=1)[:, None], variance[:, None, None])

    def fewest_expected(self, weighting: Weighting, places: list[int] | None = None) -> Floats:
        split = self.split if places is None else self.split.at_events(places)
        table, groups = split.pooled, split.pooled.groups.merged(self.strata)
        weight, share = time_weights(table, weighting), split.n_risk[1:] / table.n_risk
        return fewest_expected(groups, weight, weight**2 * table.n_event, share)

    def with_p_values(
        self,
        test: Columns,
        method: PValues,
        trial: Trial,
        trend: Floats | None = None,
        places: list[int] | None = None,
    ) -> tuple[Columns, Routes]:
        """A `test` of all arms, of a trend or of a pair, with its p-values found by `method`."""
        place, n_terms = self.arms.place, np.ones(len(self.n), dtype=np.int64)
        if trend is not None:
            labels = Labels(self._doses(trend)[trial.group, place][None], n_terms)
        else:
            labels = Labels(place, n_terms if places else self.arms.groups.sizes - 1)
        n = self.n[:, places or slice(None)].sum(axis=1)
        expected = self.fewest_expected(self.weighting, places)
        routes = method.routes(expected, n, labels.n_terms, test["df"] > 0)
        among = np.isin(place, places) if places else True
        p_value = method.permute(test["p_value"], routes, trial, labels, studentised.logrank, among)
        return test | {"p_value": p_value}, routes

    def totals(self) -> Columns:
        return {"n": self.n.sum(axis=1), "n_event": self.observed().sum(axis=1)}

    def detail(self, scores: Scores) -> Columns:
        """A row per entry of `arms`."""
        variance = np.diagonal(scores.covariance, axis1=1, axis2=2)
        columns = {
            "n": self.n,
            "observed": self.observed(),
            "expected": scores.expected,
            "score": scores.score,
            "z": scores.score / np.sqrt(np.where(variance > 0, variance, np.nan)),
        }
        return {name: values[self.arms.present] for name, values in columns.items()}

    def pairwise(
        self, adjustment: Adjustment, revise: Callable[[Columns, list[int]], Columns]
    ) -> Pairs:
        """`revise` gets each pair's test and places, and may replace the p-values."""
        arms, observed = self.arms, self.observed()
        first, second = np.triu_indices(arms.width, 1) if arms.width > 1 else np.zeros((2, 1), int)
        work = len(first) * self.pair_work
        remedy = "Use fewer arms, or round the times with resolution=."
        check_size("Pairs of arms × event times", work, remedy, MAX_PAIRWISE_WORK)
        tests = []
        with Progress("Pairwise tests", len(first)) as progress:
            for pair in zip(first.tolist(), second.tolist(), strict=True):
                places = sorted(set(pair))
                tests.append(revise(self.test(self.scores(places), None), places))
                progress.advance()
        columns = {name: np.column_stack([test[name] for test in tests]) for name in tests[0]}
        exists = arms.present[:, second]
        # A group with one arm keeps a row, of missing values, that pairs the arm with itself.
        is_alone = arms.groups.sizes == 1
        for name, counts in (("n", self.n), ("n_event", observed)):
            columns[name] = counts[:, first] + counts[:, second] * ~is_alone[:, None]
        columns["p_adjusted"] = adjust(np.where(exists, columns["p_value"], np.nan), adjustment)
        exists[is_alone, 0] = True
        starts = arms.groups.starts[:, None]
        return Pairs(
            Segments.of_sizes(exists.sum(axis=1)),
            (starts + second * ~is_alone[:, None])[exists],
            (starts + first)[exists],
            {name: values[exists] for name, values in columns.items()},
        )

    def _doses(self, trend: Floats) -> Floats:
        """Scores from 0 to 1, shaped (groups, arms)."""
        dose = self.arms.by_place(trend - self.arms.groups.expand(self.arms.groups.min(trend)))
        return np.asarray(dose / np.maximum(dose.max(axis=1, keepdims=True), np.finfo(float).tiny))

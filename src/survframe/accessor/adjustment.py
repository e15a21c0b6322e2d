"""Survival curves that are adjusted for confounders."""

from collections.abc import Hashable
from typing import Any, Literal, Unpack

from survframe.accessor.arms import find_reference, read_arms, reference_levels
from survframe.accessor.base import Accessor, public
from survframe.accessor.clusters import cluster_fields
from survframe.accessor.model_checks import FEWEST_CLUSTERS
from survframe.accessor.model_input import Names
from survframe.adjustment.cohort import Cohort
from survframe.adjustment.influence import AdjustedCurves
from survframe.adjustment.propensity import Propensity
from survframe.adjustment.standardised import outcome_model, standardise
from survframe.adjustment.tables import MOST_DEFAULT_TIMES, ReadingTimes, Tables
from survframe.adjustment.weighted import reweight
from survframe.arrays import Array, Floats, Mask
from survframe.comparison.arms import Arms
from survframe.curves.intervals import ConfType, Interval
from survframe.errors import SurvError, show
from survframe.frames.families.covariates import check_cells
from survframe.frames.families.predictors import Predictors
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Times, check_times
from survframe.frames.parsing.parsers import key_field
from survframe.frames.results.output import FrameT, Output
from survframe.frames.results.term_tables import flag_terms
from survframe.options import check_choice, check_flag, check_size

Method = Literal["standardize", "weight"]

MAX_ARMS = 20
MAX_READINGS = 20_000_000_000
_RESTRICT = "Keep to the rows that could have been in any arm, or merge rare levels"


class AdjustmentMethods(Accessor[FrameT]):
    @public(refuses=("entry",))
    def adjusted_survival(
        self,
        group: Hashable,
        covariates: Names = None,
        *,
        formula: str | None = None,
        method: Method = "standardize",
        times: Times | None = None,
        difference: bool = False,
        reference: object = None,
        cluster: Hashable = None,
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate each arm's survival as if every arm had the covariates of all the rows.

        Each row is one subject, with covariates that were known before its arm was.

        Parameters
        ----------
        group
            The column that holds the arms. There may be up to 20.
        covariates, formula
            The confounders, as in `cox`. Leave `group` out of them.
        method
            'standardize' averages every row's curve under a Cox model that has a baseline for each
            arm (Zhang et al., 2007). 'weight' gives Kaplan-Meier curves in which a row counts
            1 / the chance of its arm, by logistic regression (Xie and Liu, 2005).
        times
            Report at these times. By default, at up to 100 of the group's event times.
            Past an arm's last time its estimate is missing.
        difference
            Give each arm's survival less that of the reference, in place of the curves.
        reference
            With `difference`, the arm to compare with; by default the first.
        cluster
            A column that marks rows which are not independent.
        conf_type
            The scale of a curve's interval, as in `kaplan_meier`. A difference has a plain one.
        conf_level
            The level of the pointwise intervals, which allow for the fitted model.

        Returns
        -------
        frame
            The arm, then ``time, survival, std_error, conf_low, conf_high``. With `difference`:
            the arm, then ``reference, time, difference, std_error, conf_low, conf_high, p_value``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("mgus2").surv.adjusted_survival("sex", "age", times=120).round(3)
          sex   time  survival  std_error  conf_low  conf_high
        0   F  120.0     0.468      0.019     0.430      0.505
        1   M  120.0     0.357      0.017     0.324      0.391
        """
        check_choice("method", method, Method)
        interval, settings = Interval.for_probability(conf_type, conf_level), Settings(**shared)
        if not check_flag("difference", difference) and reference is not None:
            raise SurvError("reference applies to differences.\nAdd difference=True.")
        at = None if times is None else check_times("times", times, settings.unit)
        wanted = Predictors.of(self._frame, settings, covariates, formula, None)
        if isinstance(group, str | int | tuple) and group in wanted.columns:
            raise SurvError(
                f"{'covariates' if formula is None else 'formula'} names {show(group)}, which "
                "holds the arms.\nLeave it out: each arm gets a curve of its own already."
            )
        field = key_field(group, "group")
        clusters = cluster_fields(cluster)
        data = self._read_rows(shared, field, *wanted.fields, *clusters)
        key, design = data[field], wanted.design(data)
        output: Output[FrameT] = data.output
        arms = read_arms(data, key, "use cox")
        level = find_reference(key, reference)
        _check_sizes(arms, len(design.columns), MOST_DEFAULT_TIMES if at is None else len(at))

        codes = data[clusters[0]].codes if clusters else None
        cohort = Cohort.of(data.sample, arms, design.columns, codes)
        grid = ReadingTimes.of(cohort, at)
        adjust = _standardised if method == "standardize" else _weighted
        tables = Tables(cohort, grid, adjust(output, design.terms.names(), cohort, grid.times))
        output.flag(
            (len(clusters) > 0) & (cohort.units.sizes < FEWEST_CLUSTERS),
            f"there are too few clusters (under {FEWEST_CLUSTERS}), so intervals are too narrow",
        )
        output.flag(arms.groups.sizes == 1, "there is only one arm, and so nothing to compare")
        against = {}
        if difference:
            base = arms.find(level)
            output.flag(base < 0, "the reference arm has no rows, so there are no differences")
            rows = tables.differences(base, conf_level)
            levels = reference_levels(arms, base, level)
            against["reference"] = key.levels.take(rows.groups.expand(levels))
        else:
            rows = tables.survival(interval)
        arm = {key.name: key.levels.take(arms.level[rows.entry])}
        return output.frame(rows.groups, arm, against, rows.columns)


def _check_sizes(arms: Arms, n_terms: int, n_times: int) -> None:
    check_size("The arms to adjust", arms.width, "Merge arms, or use cox.", MAX_ARMS)
    n_rows, n_groups, width = len(arms.of_row), len(arms.groups), arms.width
    n_parameters = max(width - 1, 1) * (n_terms + 1)
    check_cells(n_parameters, n_rows)
    remedy = "Ask for fewer times, or use fewer arms, covariates or groups."
    check_size("Rows × arms × times", n_rows * width * n_times, remedy, MAX_READINGS)
    cells = n_groups * n_parameters * max(width * n_times, n_parameters)
    check_size("The curves' slopes in the coefficients", cells, remedy)


def _standardised(
    output: Output[Any], names: Array, cohort: Cohort, times: Floats
) -> AdjustedCurves:
    propensity = Propensity.of(cohort)
    is_remote, varying = propensity.overlaps_poorly(), propensity.varying
    misses = propensity.misses_an_end()
    # Its arrays are as long as the data, and the rest needs the room.
    del propensity
    model = outcome_model(cohort)
    curves, best = standardise(cohort, model, times), model.maximum
    # Dropping such a term would pass its effect off as that of the arms.
    confounded = best.aliased & varying & (model.likelihood.n_event > 0)[:, None]
    flag_terms(
        output,
        names,
        confounded,
        "the effect of {} cannot be told from that of the arms, so there are no curves. Leave it "
        "out, or merge rare levels",
    )
    flag_terms(
        output,
        names,
        best.infinite,
        "the Cox model's coefficient of {} is infinite, so there are no curves. Merge any level "
        "that has no events with another, or pass method='weight'",
    )
    output.flag(
        ~curves.is_fitted & ~best.infinite.any(axis=1),
        "the Cox model does not converge or its risks are too far apart, so there are no curves. "
        "Look for extreme values",
    )
    is_fitted = curves.is_fitted & ~confounded.any(axis=1)
    output.flag(
        is_remote & is_fitted,
        "the arms overlap poorly: some rows have almost no counterpart in another arm, so their "
        f"curves there rest on the model alone. {_RESTRICT}",
    )
    _flag_ends(output, names, misses, is_fitted & ~is_remote, "rest in part on the model alone")
    return curves._replace(is_fitted=is_fitted)


def _weighted(output: Output[Any], names: Array, cohort: Cohort, times: Floats) -> AdjustedCurves:
    propensity = Propensity.of(cohort)
    is_fitted, is_remote = ~propensity.is_separated, propensity.overlaps_poorly()
    output.flag(
        ~is_fitted,
        "the arms do not overlap: the covariates rule out an arm for some rows, so no weights can "
        f"balance them and there are no curves. {_RESTRICT}",
    )
    output.flag(
        is_remote & is_fitted,
        "the arms overlap poorly: some rows have almost no counterpart in another arm, so the "
        f"curves may stay confounded. {_RESTRICT}",
    )
    _flag_ends(output, names, propensity.misses_an_end(), ~is_remote, "may stay confounded")
    output.flag(
        propensity.has_extreme_weights(),
        "some weights are extreme: a few rows carry much of an arm, so its curve is unstable and "
        "its intervals too narrow. Compare with method='standardize'",
    )
    return reweight(cohort, propensity, times)


def _flag_ends(output: Output[Any], names: Array, misses: Mask, among: Mask, harm: str) -> None:
    flag_terms(
        output,
        names,
        misses & among[:, None],
        "the arms overlap poorly: an arm has no rows at the lowest or the highest values of {}, "
        f"so the curves {harm}. Keep to the range of values that every arm has",
    )

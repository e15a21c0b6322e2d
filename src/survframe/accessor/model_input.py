"""The input that every regression reads: a sample, a design, strata and clusters."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeAlias

import numpy as np

from survframe.accessor.base import Accessor
from survframe.accessor.clusters import cluster_fields
from survframe.accessor.model_checks import check_robust
from survframe.arrays import Ints
from survframe.events import Sample
from survframe.frames.families.covariates import Design
from survframe.frames.families.intervals import check_between, read_intervals
from survframe.frames.families.predictors import Predictors
from survframe.frames.families.strata import Strata, strata_fields
from survframe.frames.families.survival import read_survival
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.parsing.parsers import Field
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.reading.opening import Needs
from survframe.frames.results.output import FrameT

Names: TypeAlias = Hashable | Sequence[Hashable]


@dataclass(frozen=True, eq=False)
class ModelInput(Generic[FrameT]):
    """`sample` has the strata as its groups, and `cluster` a code for each of its rows."""

    data: SurvivalData[FrameT]
    design: Design
    strata: Strata
    sample: Sample
    cluster: Ints | None
    robust: bool
    # The covariates that are left out of the design, to be fitted one by one.
    deferred: Sequence[Field[Any]] = ()

    @property
    def kept(self) -> Ints | None:
        """The positions in the frame of the sample's rows; None for all, and empty for totals."""
        if self.data.frame.merged is not None:
            return np.empty(0, dtype=np.int64)
        return None if self.data.kept is None else np.flatnonzero(self.data.kept)


def read_model(
    accessor: Accessor[FrameT],
    shared: Shared,
    covariates: Names,
    *,
    formula: str | None = None,
    offset: Hashable = None,
    intercept: bool = False,
    reference: Mapping[Any, object] | None = None,
    strata: Names = None,
    cluster: Hashable = None,
    robust: bool | None = None,
    fields: Sequence[Field[Any]] = (),
    between: object = None,
    outlives_call: bool = False,
    separately: bool = False,
) -> ModelInput[FrameT]:
    """`fields` are any further columns. A model with an `intercept` needs no covariates."""
    settings = Settings(**shared)
    needs = {"cluster": cluster, "sampling_weights": settings.sampling_weights}
    is_robust = check_robust(robust, next((k for k in needs if needs[k] is not None), None))
    wanted = Predictors.of(
        accessor._frame,
        settings if between is None else replace(settings, time=None, event=None),
        covariates,
        formula,
        reference,
        offset=offset,
        takes_offset=True,
        intercept=intercept,
        optional=intercept,
    )
    wanted = wanted.deferred() if separately else wanted
    layers, units = strata_fields(accessor._frame, strata), cluster_fields(cluster)
    fields = [*wanted.fields, *layers, *units, *fields]
    if between is None:
        needed: Needs = "fit" if outlives_call else "combinations"
        data = read_survival(accessor._frame, settings, fields, needed)
    else:
        bounds = check_between(between, settings, wanted.columns)
        data = read_intervals(accessor._frame, settings, *bounds, fields, keywords=("between",) * 2)
    design, layered = wanted.design(data), Strata.of(data, layers)
    sample = layered.divide(data.sample)
    clusters = data[units[0]].codes.copy() if units else None
    if outlives_call:
        # The arrays may be the frame's own, which its owner is free to change.
        sample = sample.take(np.arange(len(sample)))
    deferred = wanted.term_fields if separately else []
    return ModelInput(data, design, layered, sample, clusters, is_robust, deferred)

"""Reading fields from a frame and deciding which rows are used."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from survframe.arrays import Array, Floats, Mask
from survframe.errors import SurvError, show
from survframe.frames.engines.adapters import engine_of
from survframe.frames.keywords.settings import Settings
from survframe.frames.libraries.interface import Frame, Key, MemoryFrame, Merged
from survframe.frames.libraries.stacking import with_all_levels
from survframe.frames.parsing.keys import Grouping
from survframe.frames.parsing.numbers import MAX_TOTAL_WEIGHT, read_counts, read_sampling_weights
from survframe.frames.parsing.parsers import Field, column_field, missing_in
from survframe.frames.reading.batch_request import ask_for_batches
from survframe.frames.reading.checked_data import Data
from survframe.frames.reading.group_keys import group_keys
from survframe.frames.reading.lost_rows import Loss, Tally, report_losses
from survframe.frames.reading.opening import (
    Needs,
    check_fields,
    column_names,
    open_frame,
    open_merged,
)
from survframe.frames.reading.row_notes import RowNotes
from survframe.frames.results.output import Output
from survframe.whole import BatchEndsError, in_batch

# Keys that only tell a group's rows apart, so that the values in other groups do not matter.
_IDENTIFIERS = ("by", "strata", "censoring_strata", "cluster", "id")


class Rows:
    """Parsed fields of every row, while the reasons to leave some rows out are gathered."""

    def __init__(
        self,
        native: Any,
        settings: Settings,
        fields: Sequence[Field[Any]],
        *,
        needs: Needs,
    ) -> None:
        """Parses `fields`, `by` and the weights. An engine merges rows as `needs` allows."""
        self.settings = settings
        self._weights = _weight_fields(settings)
        keys = group_keys(native, settings.by, [*fields, *self._weights.values()])
        self._by = [key.field() for key in keys]
        self._computed = {k.name: k.name in column_names(native) for k in keys if k.is_computed}
        self._notes = RowNotes(native, settings, fields)
        fields = [*fields, *self._weights.values()]
        ask_for_batches(native, keys, [*fields, *self._notes.fields], needs)
        fields = [*fields, *self._by, *self._notes.fields]
        self.frame = open_merged(native, fields, settings, needs)
        self._notes.read(self.frame)
        self.values = {field: field.parse(self.frame) for field in fields if not field.deferred}
        if not len(self.frame):
            raise SurvError("The frame has no rows.\nCheck the filters that came before.")
        self._unusable: list[Loss] = []
        # 1, 0 or NaN for each row, once a reader knows: it shows what dropping rows would cost.
        self.events: Array | None = None
        # Rows that stand for nobody are left out without a word.
        self._ignored: Any = self._notes.absent
        for field in self._weights.values():
            self._ignored = self._ignored | (self.values[field] == 0)
        for field, values in self.values.items():
            if field.required and (missing := lacking_in(values)) is not None:
                self.lose(loss_of(self.frame, field, missing))

    def treat_as_missing(self, rows: Mask, reason: str) -> None:
        """Leave rows out as `missing=` says. `reason` follows their number: '3 with ...'."""
        self.lose(Loss(rows, reason))

    def lose(self, loss: Loss) -> None:
        if loss.rows.any() or in_batch():
            self._unusable.append(loss)

    def finish(self) -> Data[Any]:
        self._notes.report_losses(self.frame, self.events)
        kept = self._kept()
        values = {
            field: _in_use(field, value, kept)
            if isinstance(value, Key)
            else (value if kept is None else value[kept])
            for field, value in self.values.items()
        }
        n_rows = len(self.frame) if kept is None else int(np.count_nonzero(kept))
        groups = Grouping.of([values[field] for field in self._by], n_rows)
        groups = replace(groups, computed=self._computed)
        merged = self.frame.merged
        if merged is not None and kept is not None:
            merged = Merged._make(part[kept] for part in merged)
        weight, squared = self._weigh(values, merged)
        output: Output[Any] = Output(self.frame.kind, groups)
        return Data(self.frame, self.settings, output, kept, values, weight, squared)

    def _kept(self) -> Mask | None:
        if not (self._unusable or self._ignored.any() or in_batch()):
            return None
        losses = [loss._replace(rows=loss.rows & ~self._ignored) for loss in self._unusable]
        unusable = np.zeros(len(self.frame), dtype=bool)
        for loss in losses:
            unusable |= loss.rows
        kept: Mask = ~(unusable | self._ignored)
        events, policy = self.events, self.settings.missing
        if policy == "drop":
            events = None
        elif events is not None and self._ignored.any():
            events = np.where(self._ignored, np.nan, events)
        n_rows = self.frame.count(np.ones_like(kept) & ~self._notes.absent)
        counts = [n_rows, self.frame.count(unusable), kept.any()]
        report_losses(policy, Tally.of(self.frame, losses, events), np.array([counts]))
        if in_batch() and (not kept.any() or (policy == "raise" and unusable.any())):
            raise BatchEndsError
        return None if in_batch() and kept.all() else kept

    def _weigh(
        self, values: dict[Field[Any], Any], merged: Merged | None
    ) -> tuple[Array | None, Floats | None]:
        """Each row's weight, and with sampling weights the sum of their squares."""
        columns = {keyword: values[field] for keyword, field in self._weights.items()}
        weight = squared = columns.get("weights")
        if merged is not None:
            counts = 1 if weight is None else weight
            weight, squared = merged.weight * counts, merged.squared_weight * counts
        if (sampling := columns.get("sampling_weights")) is not None:
            if weight is None:
                return sampling, sampling**2
            return weight * sampling, squared * sampling**2
        if weight is not None and weight.sum() >= MAX_TOTAL_WEIGHT:
            raise SurvError(
                f"{describe(self._weights['weights'])} adds up to more than {MAX_TOTAL_WEIGHT:,}, "
                "the most rows that can be counted exactly.\nCheck that it holds counts."
            )
        return (None if weight is None else weight.astype(np.int64)), None


def _in_use(field: Field[Any], key: Key, kept: Mask | None) -> Key:
    """The key of the rows that are kept, with the levels that any group's rows have."""
    key = key.select(kept)
    return key if field.keyword in _IDENTIFIERS else with_all_levels(key, field.keyword)


def lacking_in(values: Array | Key) -> Mask | None:
    """`missing_in`, but never None in a batch, so that all batches list their losses alike."""
    if (missing := missing_in(values)) is None and in_batch():
        return np.zeros(len(values.codes if isinstance(values, Key) else values), dtype=bool)
    return missing


def open_whole(native: Any, settings: Settings, fields: Sequence[Field[Any]]) -> MemoryFrame:
    """All columns, for a method that returns them. A lazy frame's mistakes are found first."""
    if engine_of(native) is not None:
        check_call(native, settings, fields)
    return open_frame(native)


def check_call(native: Any, settings: Settings, fields: Sequence[Field[Any]]) -> None:
    """Check the names and types of an engine's `fields`, `by` and weights, and read no row."""
    by = [key.field() for key in group_keys(native, settings.by)]
    if fields := [*fields, *_weight_fields(settings).values(), *by]:
        check_fields(native, fields)


def _weight_fields(settings: Settings) -> dict[str, Field[Array]]:
    return {
        keyword: column_field(ref, keyword, read)
        for keyword, ref, read in (
            ("weights", settings.weights, read_counts),
            ("sampling_weights", settings.sampling_weights, read_sampling_weights),
        )
        if ref is not None
    }


def loss_of(frame: Frame, field: Field[Any], missing: Mask) -> Loss:
    """The rows in which a field is missing."""
    also = "" if field.also_missing is None else field.also_missing(frame)
    reason = f"with {describe(field)} missing{also}"
    return Loss(missing, reason, "time" if field.keyword == "time" else "value")


def describe(field: Field[Any]) -> str:
    is_label = isinstance(field.ref, str | int | float | tuple)
    return show(field.ref) if is_label else f"the expression for {field.keyword}"

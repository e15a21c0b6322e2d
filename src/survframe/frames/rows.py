"""Reading fields from a frame and deciding which rows are used."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from survframe.arrays import Mask
from survframe.errors import SurvError, counted, join, show, warn
from survframe.frames.base import Frame, Key
from survframe.frames.data import Data, Output
from survframe.frames.fields import Field, key_field, missing_in
from survframe.frames.keys import Grouping, as_names
from survframe.frames.settings import Settings
from survframe.frames.sources import column_names


def by_fields(native: Any, settings: Settings) -> list[Field[Key]]:
    names = as_names(
        "by", settings.by, column_names(native) if isinstance(settings.by, tuple) else ()
    )
    return [key_field(name, "by", required=False) for name in names]


class Rows:
    """Parsed fields of every row, while the reasons to leave some rows out are gathered."""

    def __init__(
        self,
        frame: Frame,
        settings: Settings,
        by: Sequence[Field[Key]],
        fields: Sequence[Field[Any]],
    ) -> None:
        self.frame, self.settings, self.by = frame, settings, by
        self.values = {field: field.parse(frame) for field in (*fields, *by)}
        if not len(frame):
            raise SurvError("The frame has no rows.\nCheck the filters that came before.")
        self._unusable: list[tuple[Mask, str]] = []
        self._ignored: Any = np.False_
        for field, values in self.values.items():
            if field.required and (missing := missing_in(values)) is not None:
                self.treat_as_missing(missing, f"with {describe(field)} missing")

    def treat_as_missing(self, rows: Mask, reason: str) -> None:
        """Leave rows out as `missing=` says. `reason` follows their number: '3 with ...'."""
        if rows.any():
            self._unusable.append((rows, reason))

    def ignore(self, rows: Mask) -> None:
        """Leave out, without a word, rows that stand for nobody."""
        self._ignored = self._ignored | rows

    def finish(self) -> Data[Any]:
        kept = self._kept()
        values = {
            field: value.select(kept)
            if isinstance(value, Key)
            else (value if kept is None else value[kept])
            for field, value in self.values.items()
        }
        n_rows = len(self.frame) if kept is None else int(np.count_nonzero(kept))
        groups = Grouping.of([values[field] for field in self.by], n_rows)
        return Data(self.frame, self.settings, Output(type(self.frame), groups), kept, values)

    def _kept(self) -> Mask | None:
        if not self._unusable and not self._ignored.any():
            return None
        unusable = np.zeros(len(self.frame), dtype=bool)
        reasons = []
        for rows, reason in self._unusable:
            if count := self._count(rows & ~self._ignored):
                unusable |= rows & ~self._ignored
                reasons.append(f"{count:,} {reason}")
        kept: Mask = ~(unusable | self._ignored)
        if not kept.any():
            cause = join(reasons) or "every weight is 0"
            raise SurvError(f"No usable row is left: {cause}.\nCheck the columns named.")
        if reasons:
            n_rows = self._count(np.ones_like(kept))
            share = f"{self._count(unusable):,} of {counted(n_rows, 'row')}"
            if self.settings.missing == "raise":
                raise SurvError(
                    f"{share} cannot be used: {join(reasons)}.\n"
                    "Correct them, or pass missing='drop' to leave them out."
                )
            if self.settings.missing == "warn":
                warn(f"Dropped {share}: {join(reasons)}. Pass missing='drop' to do so silently.")
        return kept

    def _count(self, rows: Mask) -> int:
        return int(np.count_nonzero(rows))


def describe(field: Field[Any]) -> str:
    is_label = isinstance(field.ref, str | int | float | tuple)
    return show(field.ref) if is_label else f"the expression for {field.keyword}"

"""A result frame as a forest: which keys give headings, labels and colours."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.caching import cached_property
from survframe.display.conventions import OVERALL, SUBDISTRIBUTION
from survframe.display.levels import held_level, proven_level
from survframe.display.numbers import format_count, format_median, format_p, time_decimals
from survframe.frames.parsing.keys import Grouping
from survframe.frames.parsing.numbers import as_floats
from survframe.frames.parsing.text import as_label
from survframe.plotting.forest_cells import HEADERS, alike_estimates, estimate_header, estimate_text
from survframe.plotting.forest_rows import Column, Entry, Forest, Role
from survframe.plotting.lettering import wrapped
from survframe.plotting.series import Result, label_groups
from survframe.plotting.units import without_unit

_MOST_COLORS = 7
# Short names for the column of estimates, by the axis's label.
_SHORT = {
    "Median survival time": "Median",
    "Median time": "Median",
    "Restricted mean survival time": "Restricted mean",
    "Difference in restricted mean survival": "Difference",
    "AIC (lower is better)": "AIC",
    "z (below 0: fewer events than expected)": "z",
    "Subdistribution hazard ratio": "Subdistribution HR",
}
# What a model's column `measure` may say, and the axis's label for it.
_MEASURED = {
    SUBDISTRIBUTION: {
        "Hazard ratio": "Subdistribution hazard ratio",
        "Coefficient": "Log subdistribution hazard ratio",
    },
    "log time ratio": {"Coefficient": "Log time ratio (above 0: longer survival)"},
    "log hazard ratio": {"Coefficient": "Log hazard ratio (above 0: shorter survival)"},
}


def forest_of(
    result: Result, series: Ints, keys: Sequence[Hashable], interval: bool, noted: float | None
) -> Forest:
    """The rows `series` of a result, which `keys` tell apart. Its call may have `noted` a level."""
    rows = series[np.argsort(result.order[series])]
    return _Panel(result, rows, list(keys), interval, noted or _level(result)).forest()


def _level(result: Result) -> float | None:
    """That of the intervals, if the frame holds it or its standard errors prove it."""
    frame, kind = result.frame, result.kind
    if not set(kind.limits) <= set(frame.names):
        return None

    def held(name: str) -> Floats:
        """As the frame has it, since what is drawn may be in another unit."""
        return as_floats(frame.column(name, "plot"))

    low, high = map(held, kind.limits)
    if "conf_level" in frame.names and "conf_level" not in result.keys:
        return held_level(held("conf_level"), np.append(low, high))
    if "std_error" not in frame.names:
        return None
    if ratios := [name for name in ("hazard_ratio", "time_ratio") if name in frame.names]:
        return proven_level(np.log(held(ratios[0])), held("std_error"), np.log(low), np.log(high))
    return proven_level(held(kind.y), held("std_error"), low, high)


@dataclass(frozen=True, eq=False)
class _Naming:
    """Words for each row of a panel, and for them all."""

    labels: list[str]
    headings: list[str]
    stub: str = ""
    common: str = ""
    # The keys whose values get a colour each, and any comparison that the axis names.
    colors: Sequence[Hashable] = ()
    comparison: str = ""


@dataclass(frozen=True, eq=False)
class _Panel:
    result: Result
    rows: Ints
    keys: list[Hashable]
    interval: bool
    level: float | None

    def forest(self) -> Forest:
        result, kind = self.result, self.result.kind
        naming = self._down_terms() if kind.lines in self.keys else self._down_groups()
        cells, roles = self._cells(), self._roles()
        value, low, high = self._drawn()
        entries = []
        for at, role in enumerate(roles):
            own = {column: texts[at] for column, texts in cells.items() if texts[at]}
            heading, label = naming.headings[at], naming.labels[at]
            if role == "reference":
                value[at], own["estimate"] = 1.0, "Reference"
                own.pop("p_value", None)
            elif role == "overall":
                heading, label = "", OVERALL[0]
            elif role == "text" and self._measure[at] == "parameter":
                heading = "Distribution"
            elif len(self._quantities) > 1:
                label = f"{label} ({self._row_quantities[at].partition(' (')[0].lower()})"
            entries.append(Entry(label, value[at], low[at], high[at], own, heading, role))
        color_of, colors = result.classify(naming.colors)
        series = [
            (name, [entries[at] for at in np.flatnonzero(color_of[self.rows] == color)])
            for color, name in enumerate(self._group_names(colors))
        ]
        quantity = " or ".join(self._quantities)
        return Forest(
            series,
            ", ".join(filter(None, [quantity, naming.comparison])),
            {column: text for column, text in self._headers().items() if column in cells},
            naming.stub,
            naming.common,
            kind.origin,
            is_log=kind.log == "x",
            has_terms=kind.lines == "term" and "term" in self.keys,
        )

    def _down_terms(self) -> _Naming:
        """The result's own rows go down the axis, and groups stand side by side in colour."""
        kind, comparison = self.result.kind, ""
        colors = [key for key in self.keys if key != kind.lines]
        labels, headings = self._names([kind.lines]), [""] * len(self.rows)
        if self._is_subgroups:
            colors, headings = [key for key in colors if key != "factor"], self._plain("factor")
            if self._arm is not None and not self._varies(self._arm, "reference"):
                comparison = self._names([self._arm, "reference"])[0]
                colors = [key for key in colors if key not in (self._arm, "reference")]
            elif self._arm in colors and not self._varies("reference"):
                comparison = f"each arm vs {self._plain('reference')[0]}"
                colors = [key for key in colors if key != "reference"]
        if self.result.classify(colors)[1].count > _MOST_COLORS:
            terms = [": ".join(filter(None, pair)) for pair in zip(headings, labels, strict=True)]
            if len(colors) == 1:
                return _Naming(self._plain(colors[0]), terms, str(colors[0]), comparison=comparison)
            return _Naming(self._names(colors), terms, comparison=comparison)
        stub = "Subgroup" if self._is_subgroups else kind.lines.capitalize()
        return _Naming(labels, headings, stub, colors=colors, comparison=comparison)

    def _down_groups(self) -> _Naming:
        """The last key that varies gives the labels, and those before it the headings."""
        keys = [key for key in self.keys if key != "reference" or not self._has_reference]
        if self._arm in keys:
            keys = [*(key for key in keys if key != self._arm), self._arm]
        users = [key for key in keys if key not in self.result.kind.marks.split()]
        varying = [key for key in keys if self._varies(key) or key == self._arm] or users[-1:]
        constant = [key for key in keys if key not in varying]
        common = self._names(constant)[:1] if constant else []
        labels = self._plain(varying[-1]) if varying else ["All"] * len(self.rows)
        if self._has_reference and "reference" in self.result.kind.marks:
            others = self._plain("reference")
            if self._varies("reference"):
                pairs = zip(labels, others, strict=True)
                labels = [one if one == other else f"{one} vs {other}" for one, other in pairs]
            else:
                common.append(f"vs {others[0]}")
        stub = str(varying[-1]) if varying else ""
        return _Naming(labels, self._names(varying[:-1]), stub, ", ".join(common))

    def _roles(self) -> list[Role]:
        roles: list[Role] = ["estimate"] * len(self.rows)
        if self._is_subgroups:
            places = zip(self._plain("factor"), self._plain("level"), strict=True)
            return ["overall" if place == OVERALL else "estimate" for place in places]
        if self._arm is not None and self.result.kind.origin == 1:
            pairs = zip(self._values(self._arm), self._values("reference"), strict=True)
            return ["reference" if arm == other else "estimate" for arm, other in pairs]
        if set(self._measure) > {"parameter"}:
            # An intercept or a shape is on another scale than the effects, and would dwarf them.
            return ["text" if one == "parameter" else "estimate" for one in self._measure]
        if self.result.kind.y == "coef" and "term" in self.result.keys and self._may_have_intercept:
            return ["text" if one == "intercept" else "estimate" for one in self._values("term")]
        return roles

    def _drawn(self) -> tuple[Floats, Floats, Floats]:
        value, low, high = (part.copy() for part in self._estimates)
        high[np.isnan(high) & ~np.isnan(low)] = np.inf
        low[np.isnan(low) & np.isfinite(high)] = -np.inf
        return value, low, high

    def _cells(self) -> dict[Column, list[str]]:
        cells: dict[Column, list[str]] = {"estimate": self._estimate_texts()}
        counts: tuple[Column, ...] = ("n", "n_event")
        for name in counts:
            if name in self.result.measures:
                cells[name] = list(map(format_count, self._column(name)))
        tests: tuple[Column, ...] = ("p_value", "interaction_p_value")
        for name in tests:
            if not np.isnan(p := self._column(name)).all() and self._is_tested:
                cells[name] = ["" if np.isnan(one) else format_p(one) for one in p]
        if self._is_subgroups and {"n_reference", "n_event_reference"} <= set(self.result.measures):
            both = np.array([self._column("n_event"), self._column("n")])
            other = np.array([self._column("n_event_reference"), self._column("n_reference")])
            cells["arm"] = ["/".join(map(format_count, pair)) for pair in (both - other).T]
            cells["reference"] = ["/".join(map(format_count, pair)) for pair in other.T]
        return cells

    def _estimate_texts(self) -> list[str]:
        kind, rows = self.result.kind, np.transpose(self._estimates).tolist()
        if kind.y == "aic":
            return alike_estimates(rows, decimals=1)
        if kind.y in ("rmst", "mean", "difference", "concordance"):
            return alike_estimates(rows)
        if kind.y not in ("median", "time") or self._is_prediction:
            return [estimate_text(mid, low, high, kind.log == "x") for mid, low, high in rows]
        # A quantile is missing where its curve stays above it.
        decimals = time_decimals(np.ravel(self._estimates).tolist())
        texts = [format_median(*row, decimals=decimals) for row in rows]
        return texts if self._has_limits else [text.partition(" (")[0] for text in texts]

    def _headers(self) -> dict[Column, str]:
        name = self._quantities[0] if len(self._quantities) == 1 else "Estimate"
        if "text" in self._roles():
            name = "Coefficient"
        bare = without_unit(name)
        unit = name.removeprefix(bare).strip(" ()")
        name = wrapped(", ".join(filter(None, [_SHORT.get(bare, bare), unit])), 24)
        headers = dict(HEADERS)
        headers["estimate"] = estimate_header(name, self.level, self._has_limits)
        if self._has_reference and self.result.kind.y != "difference" and not self._is_subgroups:
            headers["p_value"] = "Log-rank p"
        arms: dict[Column, Hashable] = {"arm": self._arm, "reference": "reference"}
        for column, key in arms.items():
            is_named = self._arm is not None and not self._varies(key)
            title = self._names([key])[0] if is_named else column.capitalize()
            headers[column] = f"{wrapped(title, 14)}\nevents/N"
        return headers

    @cached_property
    def _estimates(self) -> Floats:
        kind = self.result.kind
        limits = kind.limits if self._has_limits else ("", "")
        return np.array([self._column(name) for name in (kind.y, *limits)])

    @property
    def _has_limits(self) -> bool:
        limits = self.result.kind.limits
        return self.interval and not np.isnan([self._column(name) for name in limits]).all()

    @property
    def _is_tested(self) -> bool:
        """A p-value beside a weighting's z, or a report's median, is no test of that number."""
        return self.result.kind.y not in ("z", "median")

    @property
    def _may_have_intercept(self) -> bool:
        """A Cox model has none, and one that stands alone dwarfs nothing."""
        return "hazard_ratio" not in self.result.frame.names and self._varies("term")

    @property
    def _is_prediction(self) -> bool:
        return "row" in self.result.keys

    @property
    def _is_subgroups(self) -> bool:
        return self.result.kind.lines == "level"

    @property
    def _has_reference(self) -> bool:
        """Whether the column of that name is a comparison's, and not a key of the user's."""
        kind, names = self.result.kind, self.result.frame.names
        is_compared = "reference" in kind.marks or ("hazard_ratio" in names and "term" not in names)
        return is_compared and "reference" in self.result.keys

    @cached_property
    def _arm(self) -> Hashable:
        names = self.result.frame.names
        at = names.index("reference") if self._has_reference else 0
        return names[at - 1] if at and names[at - 1] in self.result.keys else None

    @cached_property
    def _measure(self) -> list[object]:
        is_there = "measure" in self.result.frame.names and "term" in self.result.keys
        return self._values("measure") if is_there else [None] * len(self.rows)

    @cached_property
    def _row_quantities(self) -> list[str]:
        label = self.result.kind.y_label
        if self.result.kind.y == "median" and not {"n", "n_event"} & set(self.result.measures):
            # The same three columns may be those of follow_up.
            label = label.replace("Median survival time", "Median time")
        return [_MEASURED.get(str(one), {}).get(label, label) for one in self._measure]

    @cached_property
    def _quantities(self) -> list[str]:
        pairs = zip(self._row_quantities, self._roles(), strict=True)
        return list(dict.fromkeys(quantity for quantity, role in pairs if role != "text"))

    def _column(self, name: str) -> Floats:
        values = self.result.measures.get(name)
        return np.full(len(self.rows), np.nan) if values is None else values[self.rows]

    def _varies(self, *keys: Hashable) -> bool:
        return len(np.unique(self.result.classify(keys)[0][self.rows])) > 1

    def _values(self, key: Hashable) -> list[object]:
        group_of, groups = self.result.classify([key])
        values = groups.labels[key].to_list()
        return [values[group] for group in group_of[self.rows]]

    def _plain(self, key: Hashable) -> list[str]:
        """A key's values alone, for under a header that names it."""
        return list(map(_plain, self._values(key)))

    def _names(self, keys: Sequence[Hashable]) -> list[str]:
        group_of, groups = self.result.classify(keys)
        names = self._group_names(groups)
        return [names[group] for group in group_of[self.rows]]

    def _group_names(self, groups: Grouping) -> list[str]:
        """An arm and its reference read 'b vs a'."""
        labels = dict(groups.labels)
        if not (self._has_reference and {self._arm, "reference"} <= labels.keys()):
            return label_groups(groups)
        others = map(_plain, labels.pop("reference").to_list())
        names = label_groups(replace(groups, labels=labels))
        return [f"{name} vs {other}" for name, other in zip(names, others, strict=True)]


def _plain(value: object) -> str:
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.6g}"
    return "missing" if value is None else as_label(value)

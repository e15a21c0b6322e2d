"""The plots that every regression has: its forest, and the influence of its rows."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from survframe.accessor.extras import needing
from survframe.accessor.fit import fit_method
from survframe.accessor.fit_forest import FitForest
from survframe.accessor.fitted_rows import open_fitted
from survframe.accessor.regression_fit import RegressionFit
from survframe.arrays import Array, Floats, Ints, Mask
from survframe.curves.intervals import normal_quantile
from survframe.errors import SurvError, show, show_some, suggest
from survframe.events import Segments
from survframe.frames.libraries.interface import Labels, title_of
from survframe.frames.results.output import FrameT
from survframe.frames.results.term_tables import flag_terms
from survframe.options import check_count, check_size
from survframe.plotting.forest_rows import check_lines
from survframe.plotting.series import label_groups
from survframe.plotting.style import check_panels
from survframe.regression.coefficients import hazard_ratio_columns
from survframe.regression.diagnostics.influence import influence

_MOST_NAMED = 10


class _Influence(NamedTuple):
    """`members` are positions in the frame, or else among the `ids`."""

    groups: Segments
    members: Ints
    ids: Labels | None
    dfbeta: Floats
    dfbetas: Floats


class RegressionPlots(RegressionFit[FrameT]):
    @fit_method
    def forest_plot(
        self,
        *,
        columns: Sequence[str] | bool | None = None,
        conf_level: float | None = None,
        ax: Any = None,
        label: str | None = None,
    ) -> Any:
        """Draw the ratios as a forest, with every level of a category and its subjects and events.

        Groups stand side by side in colour. A fit that release 0.1.0 stored has no counts.

        Parameters
        ----------
        columns
            Some of 'n', 'n_event', 'estimate' and 'p_value', or False for none. By default, all
            that have room.
        conf_level
            The level of the intervals.
        ax
            Axes to draw on, such as those of another model's forest.
        label
            A name for this model in the legend.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("mgus2").surv.cox_fit(["age", "sex"], event="cause", event_value=1)
        >>> [text.get_text() for text in fit.forest_plot().get_yticklabels()]
        ['age', 'sex', 'F', 'M']
        """
        with needing("plot"):
            from survframe.plotting.figure import given_axes
            from survframe.plotting.forest import (
                check_columns,
                draw_forest,
                finish_forests,
                forest_axes,
            )
        if not len(self._terms):
            raise SurvError("The fit has no covariates, and so no ratios.\nPlot its parameters().")
        model, groups, level = self._model, self._output.groups, self._level(conf_level)
        names, remedy = self._names[:, model.is_term], "Plot some rows of its table of ratios."
        check_lines(int(self._has_terms[:, model.is_term].sum()), remedy)
        quantity, estimates = self._log_ratios()
        ratios = hazard_ratio_columns(*estimates, normal_quantile(level))
        totals = np.column_stack([model.counts()[name] for name in ("n", "n_event")])
        # With entry times, one subject may have several rows.
        unit = "N" if model.likelihood.sample.entry is None else "Rows"
        content = FitForest(self._terms, names, ratios, totals, self._level_counts)
        forest = content.forest(label_groups(groups), quantity, level, unit)
        chosen = check_columns(columns, [forest])
        axes = forest_axes([1], shares_x=False) if ax is None else given_axes(ax, 1)
        draw_forest(axes[0], forest, None if label is None else str(label), chosen)
        finish_forests(axes)
        return axes[0]

    @fit_method
    def influence(self, frame: Any = None, *, id: Hashable = None) -> FrameT:
        """Estimate how much each row moves each coefficient, without fitting again.

        Parameters
        ----------
        frame
            The frame that was fitted, which `id` needs.
        id
            A column of `frame` that names the subjects. The rows of each are added up.

        Returns
        -------
        frame
            ``row`` or the `id`, then ``term, dfbeta, dfbetas``. ``dfbeta`` is about how much the
            coefficient would fall without that row, and ``dfbetas`` is that in standard errors.
            With `weights`, they are for one subject of the row.

        Examples
        --------
        >>> import survframe
        >>> rows = survframe.load("lung").surv.cox_fit("age").influence()
        >>> rows.nsmallest(2, "dfbetas").round(3)
             row term  dfbeta  dfbetas
        5      5  age  -0.003   -0.364
        128  128  age  -0.002   -0.226
        """
        found = self._influence(frame, id)
        at, term = np.nonzero(self._has_terms[found.groups.ids])
        members = found.members[at]
        return self._output.frame(
            Segments.of_sizes(found.groups.sizes * self._has_terms.sum(axis=1)),
            {"row": members} if found.ids is None else {id: found.ids.take(members)},
            {"term": self._names[found.groups.ids[at], term]},
            {"dfbeta": found.dfbeta[term, at], "dfbetas": found.dfbetas[term, at]},
        )

    @fit_method
    def influence_plot(
        self,
        frame: Any = None,
        *,
        id: Hashable = None,
        terms: str | Sequence[str] | None = None,
        top: int = 3,
        ax: Any = None,
    ) -> Any:
        """Draw the ``dfbetas`` of `influence`, and name the rows that move each coefficient most.

        Parameters
        ----------
        frame, id
            As in `influence`. Without them a row is named by its position, from 0.
        terms
            The terms or covariates to draw; by default all the covariates.
        top
            How many rows to name in each panel, up to 10.
        ax
            Axes to draw on, one for each group and term.

        Returns
        -------
        matplotlib.axes.Axes
            Or an array of them, if there are several panels.

        Examples
        --------
        >>> import survframe
        >>> ax = survframe.load("lung").surv.cox_fit("age").influence_plot(top=2)
        >>> [text.get_text() for text in ax.texts]
        ['row 84', 'row 5']
        """
        with needing("plot"):
            from survframe.plotting.influence import InfluencePanel, draw_influence
        check_size("top", top := check_count("top", top), "See influence() for more.", _MOST_NAMED)
        places = self._panels(terms)
        found, panels = self._influence(frame, id), []
        for group, term, title in places:
            own = slice(found.groups.starts[group], found.groups.ends[group])
            members, values = found.members[own], found.dfbetas[term, own]
            largest = np.argsort(-np.abs(values), kind="stable")[:top]
            if found.ids is None:
                names = [f"row {row}" for row in members[largest]]
            else:
                names = [_id_text(id, one) for one in found.ids.take(members[largest]).to_list()]
            x = members if found.ids is None else np.arange(len(members))
            named = dict(zip(largest.tolist(), names, strict=True))
            panels.append(InfluencePanel(title, x, values, named))
        self._output.issue_warning()
        return draw_influence(ax, panels, "Row" if id is None else f"Subjects, in order of {id}")

    def _log_ratios(self) -> tuple[str, tuple[Floats, Floats]]:
        """What the terms' coefficients are the logs of; and those, with their standard errors."""
        return "Hazard ratio", self._model.estimates

    @property
    def _has_terms(self) -> Mask:
        return np.asarray(np.not_equal(self._names, np.array(None)))

    def _influence(self, native: Any, id: Hashable) -> _Influence:
        self._require_rows("the influence")
        self._require_variance("measures of influence")
        if (native is None) != (id is None):
            raise SurvError(
                "frame and id go together: a fit keeps no column that names its rows.\n"
                "Pass both, as in (df, id='patient'), or neither for the rows' positions."
            )
        model = self._model
        cells = len(model.likelihood.sample) * self._names.shape[1]
        check_size("The influences", cells, "Fit fewer rows or covariates.")
        key = None
        if id is not None:
            frame, kept = open_fitted(self, native)
            key = frame.key(id, "id")
            if (key.codes[kept] < 0).any():
                raise SurvError(
                    f"{title_of(id)} is missing in some rows of the fit.\n"
                    "Fill it in, or leave frame and id out."
                )
        groups, members, change = influence(model, None if key is None else key.codes[kept])
        if key is None and self._kept is not None:
            members = self._kept[members]
        problem = "there is no estimate or standard error for {}, so its influences are missing"
        flag_terms(self._output, self._names, ~model.has_variance, problem)
        scaled = change / groups.expand(model.estimates[1].T)
        return _Influence(groups, members, None if key is None else key.levels, change, scaled)

    def _panels(self, terms: object) -> list[tuple[int, int, str]]:
        """The group, the term and the title of each panel. A term needs a standard error."""
        self._require_variance("plots of its coefficients' residuals or influence")
        chosen = self._chosen_terms(terms) & self._has_terms & self._model.has_variance
        self._check_panels(int(chosen.sum()), "Choose some with terms=")
        groups = label_groups(self._output.groups)
        return [
            (group, term, "\n".join(filter(None, [groups[group], self._names[group, term]])))
            for group, term in np.argwhere(chosen).tolist()
        ]

    def _chosen_terms(self, terms: object) -> Mask:
        is_term = self._model.is_term
        if terms is None:
            return np.broadcast_to(is_term | ~is_term.any(), self._names.shape)
        owners: Array = np.full(len(is_term), None, dtype=object)
        owners[is_term] = np.array(self._terms.labels, dtype=object)[self._terms.owners()]
        known = list(dict.fromkeys([*self._terms.labels, *self._names[self._has_terms]]))
        chosen = np.zeros(self._names.shape, dtype=bool)
        for name in terms if isinstance(terms, list | tuple) else [terms]:
            if str(name) not in known:
                raise SurvError(
                    f"terms names {show(name)}, which is not in the model.{suggest(name, known)}\n"
                    f"It has {show_some(known, 12)}."
                )
            chosen |= (self._names == str(name)) | (owners == str(name))
        return chosen

    @staticmethod
    def _check_panels(count: int, remedy: str) -> None:
        if not count:
            raise SurvError(
                "There is nothing to draw: none of those terms has an estimate.\n"
                "The warning of the fit says why."
            )
        check_panels(count, f"{remedy}, or fit the groups of interest alone.")


def _id_text(name: Hashable, value: object) -> str:
    return value if isinstance(value, str) else f"{name} {show(value)}"

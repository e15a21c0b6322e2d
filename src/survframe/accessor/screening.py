"""`cox(separately=True)`: a model for each covariate, in one table with one warning."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from survframe.accessor.model_checks import cox_problems, fit_problems
from survframe.accessor.model_input import ModelInput
from survframe.arrays import Array, Floats, Mask
from survframe.errors import show_some
from survframe.frames.families.screened import Screened, read_each
from survframe.frames.results.output import FrameT, Output
from survframe.frames.results.term_tables import flag_terms, term_table
from survframe.options import check_size
from survframe.progress import Progress
from survframe.regression.coefficients import hazard_ratio_columns
from survframe.regression.cox.risk import Ties
from survframe.regression.cox.screening import Candidate, Screen
from survframe.threads import get_threads, run_parts
from survframe.whole import reported

# Short columns are fitted together, as further groups, up to about this many cells.
_BATCH_CELLS = 50_000

# Covariates of equally many terms, by their positions in the call.
_Batch = dict[int, Screened]


class _Result(NamedTuple):
    """One covariate's arrays, shaped (groups, terms); and its part in each problem that arose."""

    names: Array
    coef: Floats
    std_error: Floats
    problems: dict[tuple[int, str], Mask]


def screen_covariates(
    read: ModelInput[FrameT], reference: Mapping[Any, object] | None, ties: Ties, z: float
) -> FrameT:
    output, fields = read.data.output, read.deferred
    check_size("Groups × covariates", output.groups.count * len(fields), "Screen fewer at a time.")
    screen = Screen(
        read.sample, read.strata.of_group, ties, read.design.offset, read.cluster, read.robust
    )

    def fit(batch: _Batch) -> dict[int, _Result]:
        model = screen.fit([Candidate(one.given, one.columns) for one in batch.values()])
        problems = [*fit_problems(model), *cox_problems(model, z)]
        arisen = {(n, text): chosen for n, (chosen, text) in enumerate(problems) if chosen.any()}
        (coef, std_error), results, size = model.estimates, {}, output.groups.count
        for place, (at, one) in enumerate(batch.items()):
            own = slice(place * size, (place + 1) * size)
            found = {kind: chosen[own] for kind, chosen in arisen.items()}
            results[at] = _Result(one.names, coef[own], std_error[own], found)
        return results

    results: dict[int, _Result] = {}
    batches = _in_batches(read_each(read.data, fields, reference or {}), len(read.data))
    with Progress("cox", len(fields)) as progress:
        # Only as many batches are read as there are threads to fit them.
        while wave := list(islice(batches, get_threads())):
            for part in run_parts("cox", fit, wave, list(map(len, wave))):
                results |= part
                progress.advance(len(part))
    ordered = [results[at] for at in range(len(fields))]
    found = {(at, *kind): m for at, one in results.items() for kind, m in one.problems.items()}
    _flag(output, found, {at: results[at].names for at, *_ in found}, [f.ref for f in fields])
    names, coef, std_error = map(np.hstack, list(zip(*ordered, strict=True))[:3])
    return term_table(output, names, hazard_ratio_columns(coef, std_error, z))


def _in_batches(covariates: Iterable[Screened], n_rows: int) -> Iterator[_Batch]:
    by_width: dict[int, _Batch] = defaultdict(dict)
    for at, covariate in enumerate(covariates):
        width = len(covariate.columns)
        by_width[width][at] = covariate
        if len(by_width[width]) * width * n_rows >= _BATCH_CELLS:
            yield by_width.pop(width)
    yield from by_width.values()


@reported
def _flag(
    output: Output[Any],
    problems: dict[tuple[int, int, str], Mask],
    names: dict[int, Array],
    covariates: list[object],
) -> None:
    """Each kind of problem once, with all the terms or covariates that have it."""
    by_text: dict[str, dict[int, Mask]] = defaultdict(dict)
    for at, kind, text in sorted(problems):
        if (chosen := problems[at, kind, text]).any():
            by_text[text][at] = chosen
    for text, found in by_text.items():
        chosen = np.column_stack(list(found.values()))
        if "{}" in text:
            flag_terms(output, np.hstack([names[at] for at in found]), chosen, text)
        else:
            listed = show_some(covariates[at] for at in found)
            output.flag(chosen.any(axis=1), f"for {listed}, {text}")

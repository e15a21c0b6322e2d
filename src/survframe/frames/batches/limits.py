"""How many rows a batch holds, and how many one group may have."""

from typing import NamedTuple

from survframe.options import check_count

BATCH_ROWS = 1_000_000
GROUP_ROWS = 10_000_000
MAX_GROUPS = 5_000_000
# A batch of many columns has fewer rows.
_BATCH_CELLS = 16_000_000
# On a cluster batches shrink until every worker has some, but a task must be worth its start.
_FEWEST_ROWS = 100_000


class BatchLimits(NamedTuple):
    """None stands for the default."""

    batch_rows: int | None = None
    group_rows: int | None = None

    def rows_per_batch(self, n_columns: int, rows_per_task: int | None = None) -> int:
        if self.batch_rows is not None:
            return self.batch_rows
        shared = BATCH_ROWS if rows_per_task is None else max(rows_per_task, _FEWEST_ROWS)
        return max(min(BATCH_ROWS, shared, _BATCH_CELLS // n_columns), 1)


_chosen = BatchLimits()


def set_batch_limits(*, batch_rows: int | None = None, group_rows: int | None = None) -> None:
    """Set the sizes with which an engine's rows are analysed in batches of groups.

    Results do not depend on them. A limit that is left out goes back to its default.

    Parameters
    ----------
    batch_rows
        Groups are put together until they have about this many rows. The default is 1,000,000,
        or fewer where there are many columns or a cluster's workers would otherwise be idle.
    group_rows
        A group with more rows than this is refused. The default is 10,000,000, and for a polars
        LazyFrame no limit.

    Examples
    --------
    >>> import survframe
    >>> survframe.set_batch_limits(group_rows=40_000_000)
    >>> survframe.set_batch_limits()
    """
    global _chosen
    _chosen = BatchLimits(
        None if batch_rows is None else check_count("batch_rows", batch_rows),
        None if group_rows is None else check_count("group_rows", group_rows),
    )


def get_batch_limits() -> BatchLimits:
    return _chosen

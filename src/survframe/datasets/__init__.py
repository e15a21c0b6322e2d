"""Small published data sets. README.md, beside the files, gives their sources and licence."""

from importlib import resources
from typing import TYPE_CHECKING, Any, Literal, overload

from survframe.frames.reading.opening import Backend, read_csv
from survframe.options import check_choice

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

Name = Literal["lung", "stanford", "diabetic", "colon", "mgus2", "flchain", "cgd"]


@overload
def load(name: Name, backend: Literal["pandas"] = "pandas") -> "pd.DataFrame": ...
@overload
def load(name: Name, backend: Literal["polars"]) -> "pl.DataFrame": ...
def load(name: Name, backend: Backend = "pandas") -> Any:
    """Load a data set that ships with the package. Each has ``time`` and a 0/1 ``event``.

    Parameters
    ----------
    name
        - 'lung': days to death in advanced lung cancer (Loprinzi et al., 1994).
        - 'stanford': days to death after a heart transplant (Escobar and Meeker, 1992).
        - 'diabetic': months to loss of vision, a row per eye (Huster et al., 1989).
        - 'colon': days to recurrence and to death, a row for each (Laurie et al., 1989).
        - 'mgus2': months to progression or death in monoclonal gammopathy (Kyle et al., 2002).
        - 'flchain': days to death in a population aged 50 or more (Dispenzieri et al., 2012).
        - 'cgd': days to each of a patient's serious infections (Fleming and Harrington, 1991).
    backend
        'pandas' or 'polars'.

    Returns
    -------
    frame
        A new copy of the data.

    Examples
    --------
    >>> import survframe
    >>> survframe.load("lung", backend="polars").shape
    (228, 10)
    """
    check_choice("name", name, Name)
    check_choice("backend", backend, Backend)
    return read_csv(resources.files(__name__).joinpath(f"{name}.csv").read_bytes(), backend)

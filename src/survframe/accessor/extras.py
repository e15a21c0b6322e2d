"""Optional packages, which are imported on first use."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from survframe.errors import SurvError

# Each extra's module, what needs it, and its name for pip.
_EXTRAS = {
    "plot": ("matplotlib", "plot() needs matplotlib", "matplotlib"),
    "tables": ("great_tables", "table() needs Great Tables", "great-tables"),
}


class MissingExtraError(SurvError, ImportError):
    """An optional package is needed."""


@contextmanager
def needing(extra: Literal["plot", "tables"]) -> Iterator[None]:
    """Around the imports of modules that use the extra's package."""
    module, problem, package = _EXTRAS[extra]
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != module:
            raise
        raise MissingExtraError(
            f"{problem}, which is not installed.\n"
            f"Install the extra survframe[{extra}], or run: pip install {package}"
        ) from error

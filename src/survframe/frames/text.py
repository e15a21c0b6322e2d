"""How text in a column is compared."""

# pandas reads these from a file as missing and polars as text; both must give one result.
_MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null"})


def fold(text: str) -> str:
    """Text without its letter case and surrounding spaces."""
    return text.strip().casefold()


def is_missing_text(text: str) -> bool:
    """Whether text in a time, event or number stands for a missing value.

    Keys are exempt, since 'NA' may well be North America: there, only blank text is missing.
    """
    return fold(text) in _MISSING

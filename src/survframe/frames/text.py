"""How text in a column is compared."""

import unicodedata

# Padding, a zero-width space and a byte-order mark.
_INVISIBLE = str.maketrans("", "", "\x00\u200b\ufeff")
# pandas reads these from a file as missing and polars as text; both must give one result.
MISSING_MARKS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null"})


def fold(text: str) -> str:
    """Text without its letter case and width, surrounding spaces, and invisible differences."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE)
    return text.strip().casefold()


def is_missing_text(text: str) -> bool:
    """Whether text in a time, event or number stands for a missing value.

    Keys are exempt, since 'NA' may well be North America: there, only blank text is missing.
    """
    return fold(text) in MISSING_MARKS

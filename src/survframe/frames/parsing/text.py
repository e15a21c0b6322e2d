"""How text in a column is compared, and how values read as labels."""

import re
import unicodedata

from survframe.errors import show
from survframe.frames.libraries.exported_values import as_text

# Padding, a zero-width space and a byte-order mark.
_INVISIBLE = str.maketrans("", "", "\x00\u200b\ufeff")
# pandas reads most of these from a file as missing and polars as text; both must give one result.
# SAS and Stata write a dot, which may be followed by a letter, and SPSS writes #NULL!.
MISSING_MARKS = frozenset(
    {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "#null!", "."}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz_"}
)
_UNKNOWN = re.compile(
    r"unk(n|nown)?|missing|un(available|determined|specified|recorded|reported|clear|certain|sure)"
    r"|not? (available|applicable|known|reported|recorded|stated|specified|evaluated|evaluable"
    r"|assessed|ascertained|collected|determined|documented|done|asked|answer(ed)?|sure|data"
    r"|info(rmation)?|response)|(don t|dont|do not) know|dk|n a|n ?[dk]|refused|pending|tbd"
    r"|discrepancy|indeterminate|blank|unbekannt|inconnue?|desconocid[oa]|onbekend"
)
_FILLERS = frozenset({"vital", "status", "outcome", "value", "system", "or"})


def unpadded(value: object) -> object:
    """Text or bytes as text without the padding of a fixed-width field."""
    text = as_text(value)
    return text.strip(" \x00") if isinstance(text, str) else text


def fold(text: str) -> str:
    """Text without its letter case and width, surrounding spaces, and invisible differences."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE)
    return text.strip().casefold()


def words_in(text: str) -> list[str]:
    """The folded runs of letters."""
    return re.findall(r"[^\W\d_]+", fold(text))


def is_missing_text(text: str) -> bool:
    """Whether text in a time, event or number stands for a missing value.

    Keys are exempt, since 'NA' may well be North America: there, only blank text is missing.
    """
    return fold(text) in MISSING_MARKS


def says_unknown(value: object) -> bool:
    """Whether this is text such as '[Not Available]', '9 = unknown' or '?', and nothing more."""
    if not isinstance(value, str):
        return False
    if re.fullmatch(r"\?+|'?[-–—]{2,}|[-–—]", fold(value)):
        return True
    phrases = [
        [word for word in words_in(part) if word not in _FILLERS] for part in value.split("/")
    ]
    return all(_UNKNOWN.fullmatch(" ".join(phrase)) for phrase in phrases)


def as_label(value: object) -> str:
    """Text or bytes without quotes, and anything else as the user would type it."""
    text = as_text(value)
    return text if isinstance(text, str) else show(text)


def with_name(name: object, value: object) -> str:
    """'sex=1', or 'sex missing' for None."""
    if value is None:
        return f"{name} missing"
    return f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={as_label(value)}"

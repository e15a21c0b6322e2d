"""Mends to Great Tables' LaTeX, so that pdflatex prints a table whole and as it reads in HTML."""

import re
import unicodedata

_SIGNS = {"−": "-", "∞": r"\infty", "≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx"}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def _macro(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return "\\" + (name.capitalize() if letter.isupper() else name)


# pdflatex stops at these characters, and prints a bar as a dash.
_CHARACTERS = {
    ord(character): rf"\ensuremath{{{macro}}}"
    for character, macro in (_SIGNS | {letter: _macro(letter) for letter in _GREEK}).items()
} | {ord("|"): r"\textbar{}"}
_STUB_RULE = re.compile(r"^(\\begin\{(?:tabular\*|longtable)\}.*l)\|", re.MULTILINE)
_FULL_WIDTH = re.compile(
    r"^\\begin\{tabular\*\}\{\\linewidth\}\{@\{\\extracolsep\{\\fill\}\}(.*)^\\end\{tabular\*\}",
    re.MULTILINE | re.DOTALL,
)
_SHRINK = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"


def mended(latex: str) -> str:
    latex = _STUB_RULE.sub(r"\1", latex).translate(_CHARACTERS)
    # The end of the row before would swallow a star, and two hyphens would join into a dash.
    latex = re.sub(r"^\*", "{}*", latex, flags=re.MULTILINE)
    latex = re.sub(r"-(?=-)", "-{}", latex)
    latex = latex.replace("\n\\begin{minipage}", "\n\\par\\smallskip\\noindent\\begin{minipage}")
    return _FULL_WIDTH.sub(
        lambda body: rf"\noindent{_SHRINK}{{\begin{{tabular}}{{{body[1]}\end{{tabular}}}}", latex
    )

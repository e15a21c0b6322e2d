"""The pages of the API reference: one for each method of `.surv`, and one for each kind of fit."""

import functools
import inspect

import survframe
from survframe.frames.keywords.settings import DEFAULTS

FITS = [name for name in survframe.__all__ if name.endswith("Fit")]
OTHERS = [name for name in survframe.__all__ if name not in (*FITS, "Surv")]
INDEX = """# API reference

Each method below is called as `df.surv.method(...)`, or as `survframe.surv(df).method(...)`. To
find one by the question that it answers, see [Choosing a method](../choosing.md).

| method | what it does |
|---|---|
{methods}

The methods that end in `_fit` return {fits}. [Functions and errors](package.md) has the rest.
"""


@functools.cache
def pages():
    """The Markdown of each page, by its place in the site."""
    methods = public_members(survframe.Surv)
    index = INDEX.format(
        methods="\n".join(f"| [`{n}`]({n}.md) | {summary(m)} |" for n, m in methods.items()),
        fits=", ".join(f"[`{name}`]({name}.md)" for name in FITS),
    )
    package = "".join(f"\n::: survframe.{name}\n" for name in OTHERS)
    return {
        "reference/index.md": index,
        **{f"reference/{name}.md": method_page(name, method) for name, method in methods.items()},
        **{f"reference/{name}.md": fit_page(name) for name in FITS},
        "reference/package.md": f"# Functions and errors\n{package}",
    }


def public_members(kind):
    return {name: member for name, member in inspect.getmembers(kind) if not name.startswith("_")}


def summary(method):
    return " ".join(inspect.getdoc(method).partition("\n\n")[0].split())


def method_page(name, method):
    """The source says ``**shared``, so the keywords that it stands for are listed after it."""
    own = inspect.signature(inspect.unwrap(method), follow_wrapped=False).parameters
    shared = [n for n in inspect.signature(method).parameters if n in DEFAULTS and n not in own]
    page = titled(name, f"survframe.Surv.{name}", "")
    if not shared:
        return page
    keywords = ", ".join(f"`{keyword}`" for keyword in shared)
    return f"{page}\n**[Shared keywords](../data.md#shared-keywords):** {keywords}.\n"


def fit_page(name):
    members = ", ".join(public_members(getattr(survframe, name)))
    options = f"      inherited_members: true\n      members: [{members}]\n"
    return titled(name, f"survframe.{name}", options)


def titled(title, path, options):
    return f"---\ntitle: {title}\n---\n::: {path}\n    options:\n      heading_level: 1\n{options}"

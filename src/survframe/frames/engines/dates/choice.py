"""Each engine's sheet, imported once its frame is met."""

from importlib import import_module

from survframe.frames.engines.dates.interface import Sheet
from survframe.frames.engines.interface import Engine


def sheet_of(engine: Engine) -> type[Sheet]:
    name = type(engine).__name__.removesuffix("Engine")
    module = import_module(f"survframe.frames.engines.dates.{name.lower()}_sheet")
    return getattr(module, f"{name}Sheet")  # type: ignore[no-any-return]

"""Draw the figures of the given pages, or of all, by running the code that the pages show.

An image that directly follows a code block is replaced by the last figure which that block drew.
"""

import contextlib
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from pages import PAGES, ROOT, run_blocks
from PIL import Image

DOTS_PER_INCH = 110


def save(path: Path) -> None:
    plt.gcf().savefig(path, dpi=DOTS_PER_INCH)
    # A palette makes the file a third of the size.
    with Image.open(path) as image:
        few_colours = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    few_colours.save(path, optimize=True)
    print(path.relative_to(ROOT))


def main(pages: list[Path]) -> None:
    plt.switch_backend("agg")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for page in pages:
            for block in run_blocks(page):
                if block.figure and plt.get_fignums():
                    save(block.figure)
                plt.close("all")


if __name__ == "__main__":
    main([Path(name).resolve() for name in sys.argv[1:]] or PAGES)

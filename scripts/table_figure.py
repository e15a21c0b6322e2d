"""Photograph the first table of docs/tables.md in a browser. It needs chromium on the PATH."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from pages import ROOT
from PIL import Image, ImageOps

FIGURE = ROOT / "docs" / "figures" / "report-table.png"
FLAGS = """
    --headless --disable-gpu --no-first-run --disable-background-networking --disable-sync
    --disable-component-update --hide-scrollbars --window-size=1000,600
    --force-device-scale-factor=1.25
"""


def first_table() -> str:
    page = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    return names["table"].as_raw_html(make_page=True)


def main() -> None:
    browser = shutil.which("chromium") or sys.exit("chromium is not on the PATH.")
    # Chromium does not start as root inside its sandbox.
    flags = FLAGS.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page, shot = Path(folder, "table.html"), Path(folder, "table.png")
        page.write_text(first_table(), encoding="utf-8")
        files = [f"--user-data-dir={folder}/profile", f"--screenshot={shot}", page.as_uri()]
        subprocess.run([browser, *flags, *files], check=True, capture_output=True, timeout=120)
        with Image.open(shot) as image:
            grey = image.convert("L")
    cropped = grey.crop(ImageOps.invert(grey).getbbox())
    ImageOps.expand(cropped, 12, "white").save(FIGURE, optimize=True)
    print(FIGURE.relative_to(ROOT))


if __name__ == "__main__":
    main()

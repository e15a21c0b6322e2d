"""Print each requirement of pyproject.toml pinned to the oldest version it allows."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in {
    *project["dependencies"],
    *extras["plot"],
    *extras["tables"],
    *extras["duckdb"],
}:
    print(requirement.replace(">=", "=="))

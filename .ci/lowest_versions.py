"""Prints the dependencies of pyproject.toml for pip, each pinned to its lower bound."""

import re
import sys
import tomllib
from pathlib import Path

text = (Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8")
project = tomllib.loads(text)["project"]
for dependency in project["dependencies"] + project["optional-dependencies"]["cluster"]:
    if not (bound := re.fullmatch(r"([\w.\[\]-]+)>=([\w.]+)(?:,[^;]*)?(;.*)?", dependency)):
        sys.exit(f'pyproject.toml: "{dependency}" does not start with NAME>=VERSION')
    print("{}=={}{}".format(*bound.groups("")))

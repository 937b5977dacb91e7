"""Prints the lower bounds in pyproject.toml as pip's constraints, for `make test-oldest`."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = [line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines]
for requirement in project["dependencies"] + extras:
    if bound := re.fullmatch(r"([\w-]+)(?:\[.*\])?>=([^,]+).*", requirement):
        print(f"{bound[1]}=={bound[2]}")

"""Print the lowest versions that pyproject.toml allows, as constraints for pip."""

import re
import sys
from pathlib import Path

import tomllib

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["video"] + extras["test"]:
    if floor := re.match(r"([\w.-]+)>=([\w.]+)", requirement):
        print(f"{floor[1]}=={floor[2]}")
    elif not requirement.startswith(project["name"] + "["):
        sys.exit(f"{requirement} states no lowest version")

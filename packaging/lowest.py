"""Prints a pin for each dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

# `dev` and `docs` are not for users. The others need torch, which takes very long to install.
LEFT_OUT = {"dev", "docs", "train", "examples"}


def pins() -> list[str]:
    path = Path(__file__).parents[1] / "pyproject.toml"
    project = tomllib.loads(path.read_text(encoding="utf-8"))["project"]
    extras = [
        each for name, each in project["optional-dependencies"].items() if name not in LEFT_OUT
    ]
    wanted = [line for lines in (project["dependencies"], *extras) for line in lines]
    wanted = [line for line in wanted if not line.startswith("pedgym[")]
    if unbounded := [line for line in wanted if not re.search(r">=\s*\d", line.partition(";")[0])]:
        raise SystemExit(f"{path}: give a lower bound to {', '.join(unbounded)}.")
    return [line.replace(">=", "==", 1) for line in wanted]


if __name__ == "__main__":
    print("\n".join(pins()))

"""Runs the commands of the second tutorial and of plans.md, and renews what those pages show."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from pedgym.files import write_text

DOCS = Path(__file__).resolve().parents[1]
TUTORIAL, PLANS, IMAGES = (
    DOCS / "tutorials/building.md",
    DOCS / "engineers/plans.md",
    DOCS / "images",
)

# A block of commands, and the block of its output if one follows.
BLOCK = re.compile(r"(?P<block>```sh\n(?P<code>.*?)```)(?P<output>\n\n```text\n.*?```)?", re.S)


def output_of(code: str, folder: Path) -> str:
    """Each line is `pedgym …` or `echo TEXT > FILE`."""
    printed = ""
    for line in code.replace("\\\n", "").splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "echo":
            (folder / words[-1]).write_text(words[0], "utf-8")
        else:
            command = [sys.executable, "-X", "utf8", "-m", program, *words]
            printed += subprocess.check_output(command, cwd=folder, encoding="utf-8")
    return printed


def run_tutorial(folder: Path) -> str:
    """The page, with what its commands print now wherever it shows that."""

    def renewed(found: re.Match[str]) -> str:
        printed = output_of(found["code"], folder)
        return found["block"] + f"\n\n```text\n{printed}```" * bool(found["output"])

    return BLOCK.sub(renewed, TUTORIAL.read_text("utf-8"))


def photograph(page: Path, picture: Path) -> None:
    """The top of an HTML page, as Chromium shows it."""
    browser = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not browser:
        raise SystemExit("Install Chromium, or name its program in the variable CHROMIUM.")
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={page.parent / 'profile'}", "--window-size=960,875"]
    command = [browser, *flags, f"--screenshot={picture}", page.as_uri()]
    subprocess.run(command, check=True, capture_output=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_text(TUTORIAL, run_tutorial(folder))
        shutil.copy(folder / "plan-1.png", IMAGES / "tutorial-building/preview.png")
        photograph(folder / "report.html", IMAGES / "tutorial-building/report.png")
        first_two = BLOCK.findall(PLANS.read_text("utf-8"))[0][1].splitlines()[:2]
        output_of("\n".join(first_two), folder)
        shutil.copy(folder / "hall.png", IMAGES / "import-preview.png")

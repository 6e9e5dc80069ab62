"""Redraws the picture in plans.md, by running that page's first two commands."""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).parents[1]

block = re.findall(r"```sh\n(.*?)```", (DOCS / "engineers/plans.md").read_text("utf-8"), re.S)[0]
echo, command = map(shlex.split, block.splitlines()[:2])
with tempfile.TemporaryDirectory() as folder:
    Path(folder, echo[-1]).write_text(echo[1])
    subprocess.run([sys.executable, "-m", *command], cwd=folder, check=True)
    shutil.copy(Path(folder, "hall.png"), DOCS / "images" / "import-preview.png")

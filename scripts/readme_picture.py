"""Redraw docs/intervals.png by running the README's own example."""

import os
import re
import shutil
import tempfile
from pathlib import Path

root = Path(__file__).resolve().parents[1]
example = re.findall(r"```python\n(.*?)```", (root / "README.md").read_text(), re.S)[0]
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    exec(example)
    shutil.copy("intervals.png", root / "docs")
    os.chdir(root)

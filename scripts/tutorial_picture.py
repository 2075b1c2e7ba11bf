"""Redraw docs/graph.png by running the tutorial on the NHEFS file that is given."""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

docs = Path(__file__).resolve().parents[1] / "docs"
blocks = re.findall(r"```python\n(.*?)```", (docs / "tutorial.md").read_text(), re.S)
with tempfile.TemporaryDirectory() as folder:
    shutil.copy(sys.argv[1], Path(folder, "nhefs.csv"))
    os.chdir(folder)
    exec("".join(blocks))
    shutil.copy("graph.png", docs)
    os.chdir(docs)

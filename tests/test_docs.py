"""The commands and programs of the manual run as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT


@pytest.mark.parametrize(
    ("page", "shown"),
    [
        ("README.md", ["Score:   285", "28 2=1I2="]),
        ("docs/tutorial.md", ["Score:   285", "Score:   36", "one shuffle in 13", "log10 p ="]),
        ("docs/reference.md", []),
        ("docs/searching.md", ["{'QL': 11, 'QM': 9, 'HL': 8}"]),
    ],
)
def test_page(page, shown, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    script = "".join(
        text if kind == "sh" else f"python - <<'END'\n{text}END\n" for kind, text in blocks if "scripts/" not in text
    )
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=os.environ | path, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert [text for text in shown if text not in done.stdout] == []

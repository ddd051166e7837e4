"""The oldest versions that pyproject.toml allows really work."""

import os
import re
import subprocess
import sys
import tomllib

import pytest

from tests.support import REPORTED, ROOT


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest versions have no wheels for this Python")
def test_the_demo_runs_on_the_oldest_dependencies(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [line for name in ("dask", "formats", "hmmer", "plot") for line in project["optional-dependencies"][name]]
    oldest = [re.sub(r">=([^,]+).*", r"==\1", line) for line in project["dependencies"] + extras]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--target", tmp_path / "oldest"]
    installed = subprocess.run([*pip, *oldest], capture_output=True, text=True, check=False)
    assert installed.returncode == 0, installed.stderr

    script = "\n".join(
        [
            'show() { shift; "$PYTHON" -m gpualign "$@"; }',
            *re.findall(r"^(?:globins=|show gpualign).*", (ROOT / "scripts" / "demo").read_text(), re.MULTILINE),
            "show gpualign search --help",
            f"show gpualign align {REPORTED}/primer515F.fa {REPORTED}/amplicon.fa --preset needle --workers 1",
            f"show gpualign dotplot {REPORTED}/two.phy:human {REPORTED}/muscle.aln:mouse -o {tmp_path}/dots.png",
            "show gpualign domains examples/families.hmm.gz examples/globins.fasta --columns query,domain_count",
            f"cp {REPORTED}/amplicon.fa {tmp_path}/indexed.fa",
            f"show gpualign index {tmp_path}/indexed.fa",
            f"id=$(cut -f1 {tmp_path}/indexed.fa.fai)",
            f"show gpualign align {REPORTED}/primer515F.fa {tmp_path}/indexed.fa:$id:2-30",
            '"$PYTHON" -c "import numpy; print(numpy.__file__)"',
        ]
    )
    environment = os.environ | {"PYTHON": sys.executable, "PYTHONPATH": str(tmp_path / "oldest")}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=ROOT, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    expected = [
        "Score:   285",
        "one shuffle in 13",
        "Score:   87",
        ":2-30",
        "globin\t1",
        str(tmp_path / "oldest" / "numpy"),
    ]
    assert [text for text in expected if text not in done.stdout] == []

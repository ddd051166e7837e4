"""Real NVRTC and real CuPy, in a process that has no stand-in."""

import json
import os
import subprocess
import sys

import pytest

from gpualign.backends.cuda.reduction import REDUCE_THREADS
from gpualign.backends.cuda.variants import ARCHITECTURES, PAIR_THREADS, SCAN_THREADS, SHUFFLE_THREADS, all_variants
from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="NVIDIA's wheels are for Linux")

COMPILE_ALL = """
import json, pathlib, sys
from gpualign.backends.cuda.variants import all_variants
from scripts.tools.cubins import compile_cubin, resources
from scripts.tools.kernel_report import hot_launches, rows_for
architecture, folder = int(sys.argv[1]), pathlib.Path(sys.argv[2])
usage = [resources(compile_cubin(variant, architecture, folder)) for variant in all_variants(architecture)]
scans = [launch for launch in hot_launches(architecture) if launch.role in ("scan", "shuffle")]
print(json.dumps([usage, [row._asdict() for row in rows_for(scans, architecture, folder)]]))
"""

# Prints the stand-in's public names, with the parameters of each that is called.
DESCRIBE_STAND_IN = """
import inspect, json, cupy, cupyx
found = {}
def describe(path, thing):
    if inspect.ismodule(thing) or inspect.isclass(thing):
        for name, member in vars(thing).items():
            if not name.startswith("_") or name in ("__call__", "__enter__"):
                describe(f"{path}.{name}", member)
    own = inspect.isfunction(thing) or (inspect.isclass(thing) and "__init__" in vars(thing))
    found[path] = [name for name in inspect.signature(thing).parameters if name != "self"] if own else []
describe("cupy", cupy), describe("cupyx", cupyx)
print(json.dumps(found))
"""

CHECK_REAL = """
import inspect, json, re, sys, cupy, cupyx
assert cupy.__version__ != "emulated"
for path, parameters in json.loads(sys.stdin.read()).items():
    thing = eval(path)
    if path.endswith(".__call__"):
        thing = eval(path.removesuffix(".__call__"))
    try:
        signature = str(inspect.signature(thing))
    except (TypeError, ValueError):
        signature = ""
    text = signature + (thing.__doc__ or "") + (getattr(thing.__call__, "__doc__", "") or "" if callable(thing) else "")
    for name in parameters:
        assert re.search(rf"\\b{name}\\b", text), (path, name)
"""


def python(code, *arguments, stdin=None, emulated=False):
    paths = [ROOT, *[ROOT / "tests" / "emulator" / "site"] * emulated]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, input=stdin, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_variant_compiles_and_the_hot_ones_meet_their_counts(architecture, tmp_path):
    usage, report = json.loads(python(COMPILE_ALL, architecture, tmp_path))
    target = {75: 12, 90: 4.0, 100: 4.0}.get(architecture, 5.6)
    counts = [row["per_cell"] for row in report]
    assert len(counts) == 4
    assert all(3 < count <= target for count in counts), report
    for variant, (registers, spill_bytes, static_shared_bytes) in zip(all_variants(architecture), usage, strict=True):
        threads = {"scan": SCAN_THREADS, "pairs": PAIR_THREADS, "shuffle": SHUFFLE_THREADS, "reduce": REDUCE_THREADS}[
            variant.kernel
        ]
        assert registers * threads <= 65536, variant
        assert spill_bytes == 0, variant
        assert static_shared_bytes + variant.profile_bytes(32) <= 64 * 1024, variant  # What sm_75 has.


def test_every_name_and_keyword_of_the_stand_in_is_real_cupys():
    """The host code runs on the stand-in, so it can use nothing else."""
    described = python(DESCRIBE_STAND_IN, emulated=True)
    assert json.loads(described)["cupy.RawKernel.__call__"] == ["grid", "block", "args", "shared_mem"]
    python(CHECK_REAL, stdin=described)


def test_no_driver_is_one_clear_message():
    code = "import gpualign\ntry: gpualign.align('A', 'A', backend='cuda')\nexcept gpualign.BackendError as e: print(e)"
    message = python(f"import os\nos.environ['CUDA_VISIBLE_DEVICES'] = ''\n{code}")
    assert message.count("\n") == 1
    assert "--backend cpu" in message

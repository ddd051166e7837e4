"""Real NVRTC and real CuPy, in a process that has no stand-in."""

import json
import os
import re
import subprocess
import sys

import pytest

from gpualign.backends.cuda import sum_launches
from gpualign.backends.cuda.local_bias import BIAS_THREADS
from gpualign.backends.cuda.preparing import PREPARING_THREADS
from gpualign.backends.cuda.reduction import REDUCE_THREADS
from gpualign.backends.cuda.tilted import TILTED_THREADS
from gpualign.backends.cuda.variants import ARCHITECTURES, PAIR_THREADS, SCAN_THREADS, SHUFFLE_THREADS, all_variants
from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="NVIDIA's wheels are for Linux")

COMPILE_ALL = """
import json, pathlib, sys
from gpualign.backends.cuda.variants import all_variants
from scripts.tools.cubins import compile_cubin, resources
from scripts.tools.kernel_report import hot_launches, rows_for, whole_kernels
architecture, folder = int(sys.argv[1]), pathlib.Path(sys.argv[2])
# Reading machine code is slow. So the pair kernel is counted on one architecture for each arithmetic, in local mode.
counts_pairs = lambda launch: architecture in (75, 80, 90) and launch.variant.local
hot = [launch for launch in hot_launches(architecture) if launch.role not in ("overflow", "forward")]
counted = [launch for launch in hot if launch.variant.kernel != "pairs" or counts_pairs(launch)]
variants = list(all_variants(architecture))
is_compiled = [sys.argv[3] == "True" or variant in {launch.variant for launch in hot} for variant in variants]
usage = [chosen and resources(compile_cubin(each, architecture, folder)) for each, chosen in zip(variants, is_compiled)]
if architecture in (75, 80, 90):
    assert not (failed := [kernel for kernel in whole_kernels(architecture, folder) if not kernel.passes]), failed
print(json.dumps([usage, [row._asdict() for row in rows_for(counted, architecture, folder)]]))
"""

READ_SUMS = """
import json, pathlib, sys
from gpualign.backends.cuda.variants import FORWARD, WIDE_FORWARD
from scripts.tools.cubins import compile_cubin, loops
from scripts.tools.kernel_report import hot_launches, rows_for
architecture, folder = int(sys.argv[1]), pathlib.Path(sys.argv[2])
(row,) = rows_for([launch for launch in hot_launches(architecture) if launch.role == "forward"], architecture, folder)
code = [loops(compile_cubin(variant, architecture, folder)) for variant in (FORWARD, WIDE_FORWARD)]
print(json.dumps([row._asdict(), *code]))
"""

# The most instructions that a cell may take and, for DPX, the most cycles.
PAIRS = {"pairs": 8, "ends": 12, "traceback": 24}
HALF2 = {"scan": 5.5, "shuffle": 5.5, "batch": 5.1, "gapless": 1.6} | PAIRS
DPX = {"scan": 4, "shuffle": 4, "batch": 3.3, "gapless": 1.6} | PAIRS
INT32 = {"scan": 11.13, "shuffle": 11.13, "batch": 11.13, "gapless": 3.5, "pairs": 19, "ends": 19, "traceback": 41}
DPX_CYCLES = {"scan": 4.8, "shuffle": 4.8, "batch": 4.0, "gapless": 1.5, "pairs": 8, "ends": 12, "traceback": 27}
THREADS = {"pairs": PAIR_THREADS, "shuffle": SHUFFLE_THREADS, "reduce": REDUCE_THREADS}
THREADS |= {"forward": sum_launches.FORWARD_THREADS, "wide_forward": sum_launches.WIDE_THREADS}
THREADS |= {"local_bias": BIAS_THREADS, "tilted": TILTED_THREADS}
THREADS |= dict.fromkeys(("translate", "low_complexity", "mask"), PREPARING_THREADS)

# Prints the stand-in's public names, with the parameters of each that is called.
DESCRIBE_STAND_IN = """
import inspect, json, cupy, cupyx, pynvml
found = {}
def describe(path, thing):
    if inspect.ismodule(thing) or inspect.isclass(thing):
        for name, member in vars(thing).items():
            if not name.startswith("_") or name in ("__call__", "__enter__"):
                describe(f"{path}.{name}", member)
    own = inspect.isfunction(thing) or (inspect.isclass(thing) and "__init__" in vars(thing))
    found[path] = [name for name in inspect.signature(thing).parameters if name != "self"] if own else []
describe("cupy", cupy), describe("cupyx", cupyx)
for name, member in vars(pynvml).items():
    if name.lower().startswith("nvml"):
        describe(f"pynvml.{name}", member)
print(json.dumps(found))
"""

CHECK_REAL = """
import inspect, json, re, sys, cupy, cupyx, pynvml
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
def test_variants_compile_and_the_hot_ones_meet_their_counts(architecture, tmp_path, request):
    # The other architectures compile the same sources as one of these three.
    takes_all = architecture in (75, 80, 90) or request.config.getoption("--every-kernel")
    usage, report = json.loads(python(COMPILE_ALL, architecture, tmp_path, takes_all))
    targets = {75: INT32, 90: DPX, 100: DPX}.get(architecture, HALF2)
    assert len(report) == (9 if architecture in (75, 80, 90) else 6)
    for row in report:
        is_gapless = row["role"] == "gapless"
        assert (0.6 if is_gapless else 3) < row["per_cell"] <= targets[row["role"]], row
        if targets is DPX:
            # The maxima alone put at least 3.25 instructions on the integer pipe for each register, or 1 with no gaps.
            assert row["integer_pipe_instructions"] >= (1 if is_gapless else 3.25) / 2 * row["cells_per_trip"], row
            assert row["per_cell"] <= row["cycles_per_cell"] <= DPX_CYCLES[row["role"]], row
    compiled = [pair for pair in zip(all_variants(architecture), usage, strict=True) if pair[1]]
    for variant, (registers, spill_bytes, static_shared_bytes) in compiled:
        threads = THREADS.get(variant.kernel, SCAN_THREADS)
        assert registers * threads <= 65536, variant
        assert spill_bytes == 0, variant
        shared_bytes = (
            variant.table_bytes if variant.kernel == "pairs" else variant.lookup_bytes(variant.group_sizes[-1])
        )
        assert static_shared_bytes + shared_bytes <= 64 * 1024, variant  # What sm_75 has.


@pytest.mark.parametrize("architecture", [80, 90])
def test_sums_are_lean_and_neither_fused_nor_flushed(architecture, tmp_path):
    row, narrow, wide = json.loads(python(READ_SUMS, architecture, tmp_path))
    assert 12 < row["per_cell"] <= 14
    # Of the loops that hold whole steps, the lean one is the shortest. Outer loops also hold divisions and roots.
    steps = [loop for loop in narrow if any("SHFL.UP" in text for text in loop)]
    steps = [loop for loop in steps if not any("BAR" in text for text in loop)]
    operations = [text for loop in steps for text in loop if re.search(r"\bF(FMA|ADD|MUL)", text)]
    assert len(operations) > 2 * 12 * row["cells_per_trip"]
    # Each multiplies by one or adds zero, so it rounds as a lone addition or multiplication does.
    assert [text for text in operations if not re.fullmatch(r"(@\S+ )?FFMA \S+ \S+ (1, \S+|\S+ -RZ)", text)] == []
    rows = [" ".join(loop) for loop in wide if len(loop) < 300 and sum("DMUL" in text for text in loop) >= 24]
    assert len(rows) >= 4
    assert not any("DFMA" in text for text in rows)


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

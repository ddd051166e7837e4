"""Compiles kernel variants with real NVRTC, and reads the machine code. Needs no GPU."""

import re
import subprocess
import sysconfig
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gpualign.backends.cuda.variants import Variant

# What CuPy passes to NVRTC at run time.
_OPTIONS = ["--std=c++17", "-ftz=true", "--device-as-default-execution-space"]
# What sm_90 runs on its integer pipe, with the names that other architectures give the same operations.
# The maximum of two halves runs there too.
_INTEGER_PIPE = re.compile(
    r"(@\S+ )?(V?IMNMX3?|HMNMX2|VIADDMNMX|PRMT|LEA|F?SEL|P?LOP3"
    r"|IADD3?|[IF]SETP|SHF|MOV|CS2R|P2R|R2P|SGXT|BMSK|IABS|VOTE)\b"
)
_INSTRUCTION = re.compile(r"\s+/\*[0-9a-f]{4,}\*/\s+(.*?)\s*;")


class Resources(NamedTuple):
    registers: int
    spill_bytes: int  # All of a thread's stack and local memory, whatever put it there.
    static_shared_bytes: int


def _toolkit() -> Path:
    return Path(sysconfig.get_path("platlib")) / "nvidia" / "cu13"


def _tool(name: str, *arguments: str | Path) -> str:
    return subprocess.run([_toolkit() / "bin" / name, *arguments], capture_output=True, text=True, check=True).stdout


@cache
def compile_cubin(variant: Variant, architecture: int, folder: Path) -> Path:
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(variant.source(), f"{variant.kernel}.cu", [], [])
    try:
        nvrtc.compileProgram(program, [f"-arch=sm_{architecture}", f"-I{_toolkit() / 'include'}", *_OPTIONS])
    except nvrtc.NVRTCError:
        raise RuntimeError(nvrtc.getProgramLog(program)) from None
    if log := nvrtc.getProgramLog(program).strip():
        raise RuntimeError(f"NVRTC warns about {variant}:\n{log}")
    path = folder / f"{'-'.join(map(str, vars(variant).values()))}-sm_{architecture}.cubin".lower()
    path.write_bytes(nvrtc.getCUBIN(program) + b"\0")
    nvrtc.destroyProgram(program)
    return path


def resources(cubin: Path) -> Resources:
    usage = {name: int(value) for name, value in re.findall(r"(\w+):(\d+)", _tool("cuobjdump", "-res-usage", cubin))}
    return Resources(usage["REG"], usage["STACK"] + usage["LOCAL"], usage["SHARED"])


def integer_pipe_instructions(code: list[str]) -> int:
    return sum(bool(_INTEGER_PIPE.match(instruction)) for instruction in code)


def instruction_count(cubin: Path) -> int:
    """Counts the instructions of a whole kernel, without the padding after it."""
    found = map(_INSTRUCTION.match, _tool("nvdisasm", "-c", "-raw", cubin).splitlines())
    return sum(instruction[1] != "NOP" for instruction in found if instruction)


def loops(cubin: Path) -> list[list[str]]:
    """For each backward branch, every instruction from its target to itself."""
    code: list[str] = []
    labels: dict[str, int] = {}
    found = []
    for line in _tool("nvdisasm", "-c", "-raw", cubin).splitlines():
        if label := re.fullmatch(r"(\.L\w+):", line.strip()):
            labels[label[1]] = len(code)
        elif instruction := _INSTRUCTION.match(line):
            code.append(instruction[1])
            if (branch := re.search(r"\bBRA\b.*`\((\.L\w+)\)", line)) and branch[1] in labels:
                found.append(code[labels[branch[1]] :])
    return found

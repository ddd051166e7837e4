"""Puts a race within a launch into words, with the line of source on each side."""

import ctypes
import re
import shutil
import subprocess

from cupy import _build
from cupy._memory import Kind


class _Side(ctypes.Structure):
    _fields_ = tuple((name, ctypes.c_uint64) for name in ("block", "thread", "kind", "site"))


class Race(ctypes.Structure):
    _fields_ = (("array", ctypes.c_int64), ("offset", ctypes.c_int64), ("earlier", _Side), ("later", _Side))

    def describe(self, source, kernel, array_positions):
        """`array_positions` are the places of the arrays among the kernel's parameters."""
        memory = "shared memory" if self.array < 0 else _parameter_name(source, kernel, array_positions[self.array])
        parties = "threads with no barrier between them" if self.earlier.block == self.later.block else "blocks"
        sides = (
            f"\n  block {side.block}, thread {side.thread} {Kind(side.kind).verb} it{_quoted_line(source, side.site)}"
            for side in (self.earlier, self.later)
        )
        return f"a race between {parties}, at byte {self.offset} of {memory}:{''.join(sides)}"


def _parameter_name(source, kernel, position):
    declaration = re.search(rf"__global__[^;{{]*?\b{kernel}\(([^)]*)\)", source)
    names = re.findall(r"(\w+)\s*(?:,|$)", re.sub(r"<[^<>]*>|//.*", "", declaration[1])) if declaration else []
    return f"`{names[position]}`" if position < len(names) else f"argument {position}"


def _quoted_line(source, site):
    """The innermost line that is the kernel's own, and not one of the emulator's headers."""
    if not site or not shutil.which("addr2line"):
        return ""
    command = ["addr2line", "--inlines", "--exe", _build.kernels(source)._name, hex(site)]
    found = re.search(r"source\.cpp:(\d+)", subprocess.run(command, capture_output=True, text=True, check=False).stdout)
    return "".join(f": {line.strip()}" for line in source.split("\n")[int(found[1]) - 1 :][:1]) if found else ""

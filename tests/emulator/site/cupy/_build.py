"""Compiles the emulator's runtime, and kernel sources unchanged, with the host compiler."""

import ctypes
import hashlib
import os
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

_EMULATOR = Path(__file__).parents[2]
_CACHE = _EMULATOR.parents[1] / "build" / "emulator"
_COMPILER = [os.environ.get("CXX", "c++"), "-std=c++17", "-fPIC", "-O2", "-fno-strict-aliasing", "-fwrapv"]
_WARNINGS = ["-Wall", "-Wextra", "-Werror", "-Wno-unknown-pragmas"]
_SANITIZERS = ["-fsanitize=thread,alignment,bounds", "-fno-exceptions", "-g1"]  # A race is reported by line.
_HEADERS = ["-include", "builtins.h", "-include", "atomics.h", "-include", "writable.h"]


class CompileException(Exception):
    pass


def _library(source, options, needs=()):
    headers = "".join(path.read_text() for path in sorted(_EMULATOR.glob("*/*.h")))
    library = _CACHE / f"{hashlib.sha256(repr((source, headers, _COMPILER, options, needs)).encode()).hexdigest()}.so"
    if library.exists():
        return library
    _CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=_CACHE) as folder:
        include = [f"-I{_EMULATOR}", f"-I{_EMULATOR / 'include'}"]
        Path(folder, "source.cpp").write_text(source)
        for command in (
            [*_COMPILER, *_WARNINGS, *include, *options, "-c", "source.cpp"],
            [_COMPILER[0], "-shared", "source.o", *needs, "-o", "library.so"],
        ):
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
            if done.returncode:
                raise CompileException(done.stderr)
        Path(folder, "library.so").replace(library)
    return library


@cache
def runtime():
    # Fortified longjmp refuses to change stacks, which is how the fibers switch.
    options = ["-U_FORTIFY_SOURCE", "-fno-semantic-interposition"]
    return ctypes.CDLL(str(_library((_EMULATOR / "runtime.cpp").read_text(), options)))


@cache
def _volatile_hooks():
    """The options that give volatile accesses hooks of their own, so that a thread can poll a flag."""
    version = subprocess.run([_COMPILER[0], "--version"], capture_output=True, text=True, check=True).stdout
    return ["-mllvm", "-tsan-distinguish-volatile"] if "clang" in version else ["--param=tsan-distinguish-volatile=1"]


@cache
def fusing_options():
    """The options that fuse a multiplication with an addition, as NVRTC does. An old x86 processor cannot."""
    command = [_COMPILER[0], "-march=native", "-dM", "-E", "-x", "c++", os.devnull]
    macros = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    if "__x86_64__" not in macros:
        return ["-ffp-contract=fast"]
    return ["-ffp-contract=fast", "-mfma"] if "__FMA__" in macros else []


@cache
def kernels(source):
    names = re.findall(r"__global__ void (?:__launch_bounds__\(.*?\)\s*)?(\w+)\(", source)
    namespaces = "".join(f"using namespace {name};\n" for name in set(re.findall(r"^namespace (\w+)", source, re.M)))
    exports = "".join(f"EXPORT_KERNEL({name})\nEXPORT_WRITABLE({name})\n" for name in sorted(names))
    options = [*_SANITIZERS, *_volatile_hooks(), *fusing_options(), *_HEADERS]
    return ctypes.CDLL(str(_library(f"{source}\n{namespaces}{exports}", options, (runtime()._name,))))

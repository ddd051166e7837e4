"""Writes gpualign/__init__.pyi, so that editors and type checkers see every keyword of the public functions."""

import inspect
import re
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import Any

import gpualign
from gpualign.model.batch import Array
from gpualign.seqio.inputs import Sequences

STUB = Path(gpualign.__file__).with_suffix(".pyi")
_HEAD = """# scripts/write-stub makes this file from the functions and the table of options. Do not edit it.

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from gpualign.model.batch import Array
from gpualign.seqio.inputs import Sequences
"""


def stub_text() -> str:
    public = {name: getattr(gpualign, name) for name in gpualign.__all__}
    spelt_out = [name for name, item in public.items() if hasattr(item, "run")]
    imports = [
        f"from {item.__module__} import {name} as {name}"
        for name, item in public.items()
        if name not in (*spelt_out, "Aligner")
    ]
    methods = [_definition(method) for method in vars(gpualign.Aligner).values() if hasattr(method, "run")]
    parts = [
        _HEAD + "\n".join(imports),
        f"__version__: str\n__all__ = {gpualign.__all__}",
        "class Aligner:\n" + textwrap.indent("\n".join(methods), "    "),
        *(_definition(public[name]) for name in spelt_out),
    ]
    text = "\n\n".join(parts)
    for command in (["check", "--select", "I", "--fix-only", "--quiet"], ["format"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--stdin-filename", str(STUB), "-"]
        text = subprocess.run(ruff, input=text, capture_output=True, text=True, check=True).stdout
    return text


def _definition(function: Any) -> str:
    signature = inspect.signature(function)
    parameters = []
    for name, parameter in signature.parameters.items():
        if parameter.kind == parameter.KEYWORD_ONLY and "*" not in parameters:
            parameters.append("*")
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        parameters.append(name if name == "self" else f"{name}: {_type_text(parameter.annotation)}{default}")
    docstring = textwrap.indent(f'"""{function.__doc__}\n"""', "    ")
    return (
        f"def {function.__name__}({', '.join(parameters)}) -> {_type_text(signature.return_annotation)}:\n{docstring}"
    )


def _type_text(annotation: Any) -> str:
    if annotation in (Array, Sequences):
        return "Array" if annotation == Array else "Sequences"
    if annotation == Sequences | None:
        return "Sequences | None"
    text = re.sub(r"\b(?!os\.)(\w+\.)+(?=\w)", "", inspect.formatannotation(annotation))
    return re.sub(r"^Optional\[(.*)\]$", r"\1 | None", text)


if __name__ == "__main__":
    STUB.write_text(stub_text())

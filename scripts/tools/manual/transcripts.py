"""Runs a page's examples, and gives the page back with the output that they really have.

A `console` block holds commands after "$ ", and a `pycon` block holds Python after ">>> ". A block of any other kind
needs something that a test does not have, such as a cluster. GPUs are emulated.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.tools.manual import ROOT, pages

_BLOCK = re.compile(r"^```(console|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)
_STATEMENT = re.compile(r"^>>> (.*\n(?:\.\.\..*\n)*)", re.MULTILINE)
_END = "\0"
_INTERPRETER = f"""
import sys
names = {{}}
for statement in sys.argv[1:]:
    exec(compile(statement + "\\n", "the page", "single"), names)
    print({_END!r}, end="")
"""


def rerun(text: str, folder: Path) -> str:
    """Returns the page with fresh output. Its examples run in `folder`, beside a copy of examples/."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    statements = [
        re.sub(r"^\.\.\. ?", "", found[1], flags=re.MULTILINE)
        for kind, block in _BLOCK.findall(text)
        if kind == "pycon"
        for found in _STATEMENT.finditer(block)
    ]
    answers = iter(_output([sys.executable, "-c", _INTERPRETER, *statements], folder).split(_END) if statements else ())

    def transcript(block: re.Match[str]) -> str:
        if block[1] == "pycon":
            steps = [found[0] + next(answers) for found in _STATEMENT.finditer(block[2])]
        else:
            steps = [
                found[0] + _output(["bash", "-o", "pipefail", "-c", found[1]], folder)
                for found in _COMMAND.finditer(block[2])
            ]
        return f"```{block[1]}\n{''.join(steps).rstrip()}\n```"

    return _BLOCK.sub(transcript, text)


def _output(command: list[str], folder: Path) -> str:
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT / "tests" / "emulator" / "site"),
    }
    done = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False
    )
    if done.returncode:
        raise RuntimeError(f"{command[-1]} failed:\n{done.stdout}")
    return re.sub(r" +$", "", done.stdout, flags=re.MULTILINE)


if __name__ == "__main__":
    for page in pages():
        with tempfile.TemporaryDirectory() as scratch:
            page.write_text(text := rerun(page.read_text(), Path(scratch)))
            for picture in re.findall(r"\]\(images/(.*?)\)", text):
                shutil.copyfile(Path(scratch) / picture, ROOT / "docs" / "images" / picture)

"""A tiny alignment loads and declares only what it needs."""

import inspect
import subprocess
import sys
from importlib import import_module

import pytest
import typer

from gpualign.cli.options import with_flags

RARELY_NEEDED = {
    "gpualign.backends.scan_groups",
    "gpualign.backends.tilted",
    "gpualign.evalues.model",
    "gpualign.planning.grid",
    "gpualign.seqio.formats.reader",
    "gpualign.seqio.packed_copy.layout",
    "gpualign.writers.blast.cells",
}


def modules_after(code):
    program = f"import sys, gpualign; {code}; print(*sys.modules)"
    return set(
        subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    )


def test_the_command_loads_no_code_of_other_jobs():
    loaded = modules_after(
        "import gpualign.cli; assert not gpualign.cli.run(['align', 'seq:HEAGAWGHEE', 'seq:PAWHEAE'])"
    )
    assert not loaded & RARELY_NEEDED


def test_a_single_call_loads_no_job():
    loaded = modules_after("gpualign.align('HEAGAWGHEE', 'PAWHEAE'); gpualign.align('ACGGT' * 30000, 'ACGGT' * 30000)")
    assert not loaded & {"gpualign.jobs.job", *RARELY_NEEDED}


@pytest.mark.parametrize("name", ["align", "search", "significance", "dotplot", "distance", "rescore", "index"])
def test_a_flag_that_is_not_declared_has_the_same_default(name):
    parameters = inspect.signature(import_module(f"gpualign.cli.{name}").command).parameters
    kind = parameters["options"].annotation
    given = []

    def command(*, options: kind):
        given.append(repr(options.given))

    for arguments in ([name, "--help"], [name, "a.fa"]):
        app = typer.Typer()
        app.command()(with_flags(command, arguments))
        app([], standalone_mode=False)
    assert given[0] == given[1]

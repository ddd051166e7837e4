"""Every name, keyword, flag and column of every release is still there. tests/releases is never edited."""

import inspect
import json

import pytest
from typer.main import get_command

import gpualign
from gpualign.cli.app import build_app
from tests.support import GLOBINS, ROOT

LIBRARY = ROOT / "examples" / "families.hmm.gz"

pytestmark = pytest.mark.parametrize(
    "release",
    [pytest.param(json.loads(path.read_text()), id=path.stem) for path in (ROOT / "tests" / "releases").iterdir()],
)


def test_functions_keep_their_parameters(release):
    for name, (positional, keywords) in release["parameters"].items():
        parameters = list(inspect.signature(getattr(gpualign, name)).parameters)
        assert parameters[: len(positional.split())] == positional.split(), name
        assert set(keywords.split()) <= set(parameters), name


def test_classes_keep_their_attributes(release):
    for name, attributes in release["attributes"].items():
        kind = getattr(gpualign, name)
        assert set(attributes.split()) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}, name


def test_commands_keep_their_flags_and_choices(release):
    commands = get_command(build_app([])).commands
    for name, flags in release["flags"].items():
        today = {flag: getattr(own.type, "choices", ()) for own in commands[name].params for flag in own.opts}
        for flag, choices in flags.items():
            assert set(choices.split()) <= set(today[flag]), (name, flag)


def test_commands_keep_their_columns(cli, release):
    for name, columns in release["columns"].items():
        inputs = (LIBRARY, f"{GLOBINS}:HBA_HUMAN") if name == "domains" else ("seq:HEAGAWGHEE", "seq:HEAGAWGHEE")
        (row,) = cli(name, *inputs, "--columns", columns).rows
        assert list(row) == columns.split()

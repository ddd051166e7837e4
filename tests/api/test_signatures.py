"""help() and editors show every keyword, and the examples run."""

import doctest
import inspect
import re
import shutil
import typing

import pytest

import gpualign
from scripts.tools.write_stub import STUB, stub_text
from tests.support import ROOT


def public_callables():
    for name in gpualign.__all__:
        item = getattr(gpualign, name)
        if inspect.isfunction(item) or name in ("Aligner", "Database", "Scoring"):
            yield pytest.param(item, id=name)
        for attribute, method in inspect.getmembers(item, inspect.isfunction) if inspect.isclass(item) else ():
            if not attribute.startswith("_") and method.__module__.startswith("gpualign"):
                yield pytest.param(method, id=f"{name}.{attribute}")


@pytest.mark.parametrize("function", list(public_callables()))
def test_a_docstring_explains_its_signature_and_its_example_runs(function, tmp_path, monkeypatch):
    parameters = [own for own in inspect.signature(function).parameters.values() if own.name != "self"]
    docstring = inspect.getdoc(function)
    if not parameters:
        assert docstring.startswith("Returns")
        return
    assert all(own.annotation is not own.empty and own.kind != own.VAR_KEYWORD for own in parameters)
    section = re.search(r"^Args:\n((?:    .*\n)+)", docstring, re.MULTILINE)[1]
    assert re.findall(r"^    (\w+): \S", section, re.MULTILINE) == [own.name for own in parameters]
    if inspect.isfunction(function) and typing.get_type_hints(function)["return"] is not type(None):
        assert "\nReturns:\n" in docstring

    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(docstring, {"gpualign": gpualign}, "example", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, bool(attempted)) == (0, True)


def test_search_shows_its_keywords_with_their_defaults():
    parameters = inspect.signature(gpualign.search).parameters
    assert [parameters[name].default for name in ("top", "evalue", "method", "matrix")] == [100, 10, "exact", None]
    assert typing.get_args(parameters["method"].annotation)[:4] == ("exact", "gapless", "blast", "fasta")


def test_the_stub_for_editors_is_up_to_date():
    assert STUB.read_text() == stub_text(), "run scripts/write-stub"


def test_arguments_may_be_named_and_options_may_not_be_positional():
    assert gpualign.search(database=["HEAGAWGHEE"], queries="HEAGAWGHEE").scores.tolist() == [62]
    with pytest.raises(TypeError, match="as keywords"):
        gpualign.align("HEAGAWGHEE", "PAWHEAE", "global")
    with pytest.raises(TypeError, match="'workers'"):
        gpualign.search("HEAGAWGHEE", "PAWHEAE", workers=2)

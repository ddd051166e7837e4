"""The manual shows what its examples really print, and builds as a site. scripts/refresh-docs updates the pages."""

import re
import shlex

import pytest
from typer.main import get_command

from gpualign.cli.app import COMMANDS, build_app
from scripts.tools.manual import ROOT, pages, site, transcripts


@pytest.mark.parametrize("page", pages(), ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_shows_its_real_output(page, tmp_path):
    text = page.read_text()
    assert transcripts.rerun(text, tmp_path) == text
    assert all((tmp_path / picture).exists() for picture in re.findall(r"\]\(images/(.*?)\)", text))


def test_commands_that_cannot_run_here_have_real_flags_and_values():
    commands, text = get_command(build_app([])).commands, "".join(page.read_text() for page in pages())
    examples = re.findall(r"(?:^|`)gpualign (\w+ [^`\n]*)", text, re.MULTILINE)
    examples += [command.epilog.removeprefix("Example: gpualign ") for command in commands.values()]
    checked = [shlex.split(example.replace("\\|", "|")) for example in examples if example.split()[0] in commands]
    for name, *arguments in checked:
        commands[name].make_context(name, arguments)
    assert len(checked) > 25


@pytest.mark.parametrize("name", COMMANDS)
def test_help_ends_with_an_example(name, cli):
    assert cli(name, "--help").out.split("Example:")[1].split()[:2] == ["gpualign", name]


def test_the_site_builds_with_both_references(tmp_path):
    site.lay_out(source := tmp_path / "source")
    assert site.build(source, tmp_path / "site") == 0
    assert "--per-target" in (tmp_path / "site" / "docs" / "commands.html").read_text()
    assert "gpualign.Aligner.score" in (tmp_path / "site" / "docs" / "api.html").read_text()


def test_a_broken_link_fails_the_build(tmp_path, capfd):
    site.lay_out(tmp_path / "whole")
    (tmp_path / "small").mkdir()
    (tmp_path / "whole" / "conf.py").rename(tmp_path / "small" / "conf.py")
    (tmp_path / "small" / "index.md").write_text(
        "# A\n\n[a](no-page.md) [b](index.md#no-heading) ![c](no-picture.png)\n"
    )
    assert site.build(tmp_path / "small", tmp_path / "site") != 0
    assert set(re.findall(r"no-(page|heading|picture)", capfd.readouterr().err)) == {"page", "heading", "picture"}

"""The columns of titles, coverage and gaps."""

import io
import random
from pathlib import Path

import pytest

import gpualign


@pytest.mark.parametrize("mode", ["local", "global", "overlap", "fit"])
def test_coverage_and_gaps_agree_with_biopython(mode: str) -> None:
    rng = random.Random(1)
    queries, targets = (["".join(rng.choices("ACGT", k=rng.randint(5, 40))) for _ in range(20)] for _ in range(2))
    for found in gpualign.align_many(queries, targets, mode=mode, gap=2, strand="both", backend="cpu"):
        if found.length:
            theirs = found.to_biopython()
            on_target, on_query = abs(theirs.coordinates[:, -1] - theirs.coordinates[:, 0])
            assert found.gaps == theirs.counts().gaps
            assert found.query_coverage == pytest.approx(100 * on_query / found.query_length)
            assert found.target_coverage == pytest.approx(100 * on_target / found.target_length)


def test_an_empty_alignment_covers_nothing() -> None:
    found = gpualign.align("AAAA", "CCCC")
    assert (found.query_coverage, found.target_coverage, found.gaps) == (0, 0, 0)


def test_titles_are_whole_and_stay_in_one_cell(tmp_path: Path) -> None:
    path = tmp_path / "one.fa"
    path.write_text(">a first\tof its kind\nMKTAYIAKQRQISFVK\n")
    for _ in ("from the text", "from the packed copy"):
        for found in (
            gpualign.align_many(f"{path}:a", path, detail="score"),
            gpualign.search(path, path, detail="score", evalue=float("inf")),
        ):
            assert found[0].query_title == found[0].target_title == "a first\tof its kind"
            found.write(text := io.StringIO(), columns="target_title,query", header=False)
            assert text.getvalue() == "a first of its kind\ta\n"
        gpualign.index(path)


@pytest.mark.parametrize("text", [">z\nAC\n>a the gene\r\nACGTAC\r\n", "@a the gene\nACGTAC\n+\nIIIIII\n"])
def test_a_region_keeps_its_description_out_of_checkpoints(tmp_path: Path, text: str) -> None:
    for contents, title in ((text, "a:2-5 the gene"), (text.replace(" the gene", ""), "a:2-5")):
        (path := tmp_path / f"input{len(title)}").write_text(contents)
        assert gpualign.align_many(f"{path}:a:2-5", "ACGT", checkpoint=tmp_path / "saved")[0].query_title == title

import random

import pytest

from tests.support import random_sequence

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"


@pytest.fixture
def scop_arguments(tmp_path):
    """Sixty folds, each of four domains that are about 60% identical."""
    rng = random.Random(1)
    domains = {}
    for fold in range(60):
        ancestor = random_sequence(rng, rng.randint(60, 120), AMINO_ACIDS)
        for member in range(4):
            letters = [rng.choice(AMINO_ACIDS) if rng.random() < 0.25 else letter for letter in ancestor]
            domains[f"d{fold}_{member}"] = (f"a.{fold}.1.{member}", "".join(letters))
    (tmp_path / "domains.fa").write_text("".join(f">{name}\n{letters}\n" for name, (_, letters) in domains.items()))
    (tmp_path / "classes.tsv").write_text("".join(f"{name}\t{label}\n" for name, (label, _) in domains.items()))
    return ["--domains", str(tmp_path / "domains.fa"), "--classes", str(tmp_path / "classes.tsv")]

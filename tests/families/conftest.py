"""Small models that the tests build for themselves, and proteins that hold their domains."""

import io
import random
from types import SimpleNamespace

import pytest
from pyhmmer import easel, plan7

from tests.families.oracle import AMINO
from tests.support import random_sequence


def changed(rng, letters, rate):
    return "".join(random_sequence(rng, 1) if rng.random() < rate else letter for letter in letters)


def model_of(name, rows, cutoffs=(22.0, 12.0)):
    """Lower-case letters and dots are insertions."""
    text = "".join(f">row{number}\n{row}\n" for number, row in enumerate(rows))
    with easel.MSAFile(io.BytesIO(text.encode()), "a2m", digital=True, alphabet=AMINO) as file:
        alignment = file.read()
    alignment.name = name
    hmm, _, _ = plan7.Builder(AMINO, architecture="hand").build_msa(alignment, plan7.Background(AMINO))
    hmm.accession = f"XF{name.upper()}.1"
    hmm.description = f"A family; it is {name}"
    hmm.cutoffs.gathering = cutoffs
    hmm.cutoffs.trusted = tuple(cutoff + 8 for cutoff in cutoffs)
    hmm.cutoffs.noise = tuple(cutoff - 5 for cutoff in cutoffs)
    return hmm


@pytest.fixture(scope="session")
def family_data(tmp_path_factory):
    """Each family's members run from obvious to hopeless, so that many lie near HMMER's own thresholds."""
    rng = random.Random(27)
    plain, motif, unit, *parts = (random_sequence(rng, length) for length in (70, 9, 20, 22, 22, 22))

    def with_insertions(rate, case=str.upper):
        first, *others = (changed(rng, part, rate) for part in parts)
        return first + "".join(case(random_sequence(rng, rng.randint(25, 70))) + part for part in others)

    members = {
        "plain": lambda rate: changed(rng, plain * rng.choice([1, 1, 3]), rate + 0.1),
        "short": lambda rate: changed(rng, motif * rng.randint(1, 5), rate - 0.3),
        "repeat": lambda rate: changed(rng, unit * rng.randint(2, 12), rate),
        "inserted": lambda rate: with_insertions(rate - 0.1),
    }
    hmms = [
        model_of("plain", [changed(rng, plain, 0.3) for _ in range(12)]),
        model_of("short", [changed(rng, motif, 0.15) for _ in range(12)]),
        model_of("repeat", [changed(rng, unit, 0.4) for _ in range(12)]),
        model_of("inserted", [with_insertions(0.3, str.lower) for _ in range(12)]),
    ]
    proteins = {f"random{number}": random_sequence(rng, rng.randint(1, 300)) for number in range(60)}
    for name, member in members.items():
        for number in range(40):
            flanks = [random_sequence(rng, rng.randint(0, 50)) for _ in range(2)]
            proteins[f"{name}{number} of {name}, no. {number}"] = member(0.4 + number / 100).join(flanks)
    proteins["odd"] = plain[:20] + "XBZJUO" + plain[26:] + "*"
    proteins["twin"] = proteins["two"] = plain + random_sequence(rng, 30) + unit * 3 + plain

    folder = tmp_path_factory.mktemp("families")
    library, fasta = folder / "library.hmm", folder / "proteins.fa"
    with library.open("wb") as stream:
        for hmm in hmms:
            hmm.write(stream)
    fasta.write_text("".join(f">{title}\n{letters}\n" for title, letters in proteins.items()))
    with plan7.HMMFile(library) as file:
        return SimpleNamespace(library=library, proteins=fasta, hmms=list(file), letters=proteins)

"""The inputs of one draw: odd records and a family, as proteins and as the DNA that codes for them."""

import random
from functools import cache, cached_property
from pathlib import Path

from Bio.Data.CodonTable import standard_dna_table
from Bio.Seq import reverse_complement

from tests.support import AMINO_ACIDS, random_sequence

# The sizes lie just past the limits of 100, 300, 500 and 1,000 hits that a search has within it.
FAMILY_SIZES = (110, 320, 520, 1050)
ODD_NAMES = ("empty", "one", "two", "unknown", "lower", "stops", "repeat", "biased", "ambiguous")
_FOUNDER_LENGTH = 40
_BIAS = "QQQPPS"
_LONG_TARGET_LENGTH = 6000  # No longer target is adjusted for composition.


@cache
def _codons_of(letter):
    if letter.islower():
        return [codon.lower() for codon in _codons_of(letter.upper())]
    if letter == "*":
        return standard_dna_table.stop_codons
    return sorted(codon for codon, coded in standard_dna_table.forward_table.items() if coded == letter) or ["NNN"]


def gene_of(protein):
    """The same letter at the same place takes the same codon, so that relatives are alike as DNA too."""
    choices = map(_codons_of, protein)
    return "".join(codons[place % len(codons)] for place, codons in enumerate(choices))


def substituted(rng, sequence, rate, letters=AMINO_ACIDS):
    return "".join(rng.choice(letters) if rng.random() < rate else letter for letter in sequence)


def _id_in(alphabet, name):
    """A gene does not share the id of its protein, which would make it a self hit."""
    return name.replace("founder", "gene") if alphabet == "dna" else name


def as_fasta(records):
    return "".join(f">{name}\n{letters}\n" for name, letters in records)


class Inputs:
    """Writes each file into the working directory when it is first asked for.

    `size` is tiny (a few records), small (all the odd ones), long (a long target too) or family (that, and a family).
    """

    def __init__(self, seed, size):
        self.size = size
        self._rng = rng = random.Random(seed)
        self._founder = founder = random_sequence(rng, _FOUNDER_LENGTH)
        self._odd = {
            "empty": "",
            "one": "W",
            "two": "AC",
            "unknown": "X" * 20,
            "lower": founder[:15].lower() + founder[15:],
            "stops": f"{founder[:20]}*{founder[21:]}*",
            "repeat": founder[5:25] * 3,
            "biased": founder[:20] + random_sequence(rng, 40, _BIAS),
            "ambiguous": f"{founder[:10]}XBZ{founder[13:]}",
        }
        odd_queries = rng.sample(ODD_NAMES, rng.choice([0, 1, 1] if size in ("family", "tiny") else [1, 2, 3]))
        if size != "tiny" and "biased" not in odd_queries and rng.random() < 0.3:
            odd_queries.append("biased")
        self._queries = [(f"query_{name}", self._odd[name]) for name in odd_queries]
        if size in ("family", "tiny") or rng.random() < 0.8:
            self._queries.insert(rng.randint(0, len(odd_queries)), ("founder", founder))
        self._targets = self._drawn_targets()

    def _drawn_targets(self):
        rng, founder = self._rng, self._founder
        is_tiny = self.size == "tiny"
        if is_tiny and rng.random() < 0.3:
            return [(name, self._odd[name]) for name in rng.sample(["empty", "one", "two", "unknown"], 2)]
        targets = [(name, self._odd[name]) for name in (rng.sample(ODD_NAMES, 3) if is_tiny else ODD_NAMES)]
        targets += [("founder", founder), ("twin", founder)]
        targets += [(f"relative{number}", self._relative()) for number in range(2 if is_tiny else 16)]
        targets += [
            (f"chance{number}", random_sequence(rng, rng.randint(10, 90))) for number in range(1 if is_tiny else 20)
        ]
        if not is_tiny:  # These outscore the relatives of the biased query, until its composition is allowed for.
            tail = self._odd["biased"][20:]
            targets += [(f"tail{number}", substituted(rng, tail, 0.2, _BIAS)) for number in range(5)]
        if self.size in ("long", "family"):
            flank = random_sequence(rng, _LONG_TARGET_LENGTH)
            targets.append(("long", flank[:4000] + substituted(rng, founder, rng.choice([0.1, 0.6])) + flank[4000:]))
        if self.size == "family":
            rate = rng.choice([0.03, 0.15, 0.3])
            size = rng.choice(FAMILY_SIZES)
            targets += [(f"copy{number}", substituted(rng, founder, rate)) for number in range(size)]
        rng.shuffle(targets)
        return targets

    def _relative(self):
        """A piece of the founder, more or less changed, with a gap and with a flank that may be biased."""
        rng = self._rng
        piece = substituted(rng, self._founder, rng.uniform(0.05, 0.6))[rng.randint(0, 25) :]
        gap = rng.randint(0, len(piece))
        flank = random_sequence(
            rng, rng.choice([0, 5, 60, 60 if self.size == "tiny" else 400]), rng.choice([AMINO_ACIDS, piece])
        )
        return piece[:gap] + piece[gap + rng.randint(0, 2) :] + flank

    @cached_property
    def _genes(self):
        """The same records as DNA. Half of the relatives lie on the minus strand."""
        short = {"one": "G", "two": "AC", "query_one": "G", "query_two": "AC"}
        genes = {}
        for name, protein in self._queries + self._targets:
            gene = short.get(name) or gene_of(protein)
            genes[name] = reverse_complement(gene) if name[-1] in "13579" else gene
        return genes

    def _file(self, stem, records, alphabet):
        path = Path(f"{stem}.{alphabet}.fa")
        if not path.exists():
            if alphabet == "dna":
                records = [(_id_in(alphabet, name), self._genes[name]) for name, _ in records]
            path.write_text(as_fasta(records))
        return str(path)

    def queries(self, alphabet):
        return self._file("queries", self._queries, alphabet)

    def one_query(self, alphabet):
        return self._file("query", self._queries[:1], alphabet)

    def targets(self, alphabet):
        return self._file("targets", self._targets, alphabet)

    def partners(self, alphabet):
        """As many targets as there are queries."""
        return self._file("partners", self._targets[: len(self._queries)], alphabet)

    def alignment(self):
        rng = random.Random(self._founder)
        rows = [self._founder, *(substituted(rng, self._founder, 0.3, AMINO_ACIDS + "--") for _ in range(5))]
        return self._file("alignment", [(f"row{number}", row) for number, row in enumerate(rows)], "protein")

    def write_pairs(self, path, query_alphabet, target_alphabet, *, is_profile):
        """Lists some pairs out of order, and one of them twice."""
        rng = random.Random(self._founder)
        pairs = [(rng.choice(self._queries)[0], rng.choice(self._targets)[0]) for _ in range(6)]
        lines = [
            f"{'row0' if is_profile else _id_in(query_alphabet, query)}\t{_id_in(target_alphabet, target)}\n"
            for query, target in [*pairs, pairs[0]]
        ]
        Path(path).write_text("".join(lines))

"""Domains as hmmsearch's two tables, and as GFF3."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from gpualign.model.columns import Columns, Rows, picked
from gpualign.writers.output import Context, Format, Groups, joined
from gpualign.writers.tabular import AS_SPACES, text_column

_TRAILER = "#\n# Program:         gpualign domains\n# [ok]\n"  # Pipelines look for the last line.
_NOT_IN_A_SEQID = re.compile(r"[^a-zA-Z0-9.:^*$@!+_?|-]")
_NOT_IN_A_VALUE = re.compile(r"[\x00-\x1f\x7f%;=&,]")


class _Field(NamedTuple):
    """A field of one of HMMER's tables."""

    heading: str
    column: str | None  # None is always empty.
    width: int  # Below zero, the text stands on the left.
    style: str = ""

    def padded(self, text: str) -> str:
        return text.ljust(-self.width) if self.width < 0 else text.rjust(self.width)

    def cells(self, batch: Columns) -> list[str]:
        values = [None] * len(batch) if self.column is None else text_column(batch, self.column)
        return [self.padded("-" if value is None else format(value, self.style)) for value in values]


_TARGET = (_Field("target name", "target", -20), _Field("accession", None, -10))
_QUERY = (_Field("query name", "query", -20), _Field("accession", "query_accession", -10))
_OF_SEQUENCE = (
    _Field("E-value", "sequence_evalue", 9, ".2g"),
    _Field("score", "sequence_bits", 6, ".1f"),
    _Field("bias", "sequence_bias", 5, ".1f"),
)
_DOMTBLOUT = (
    *_TARGET,
    _Field("tlen", "target_length", 5),
    *_QUERY,
    _Field("qlen", "query_length", 5),
    *_OF_SEQUENCE,
    _Field("#", "domain_number", 3),
    _Field("of", "domain_count", 3),
    _Field("c-Evalue", "conditional_evalue", 9, ".2g"),
    _Field("i-Evalue", "evalue", 9, ".2g"),
    _Field("score", "bits", 6, ".1f"),
    _Field("bias", "bias", 5, ".1f"),
    _Field("from", "query_start", 5),
    _Field("to", "query_end", 5),
    _Field("from", "target_start", 5),
    _Field("to", "target_end", 5),
    _Field("from", "envelope_start", 5),
    _Field("to", "envelope_end", 5),
    _Field("acc", "accuracy", 4, ".2f"),
)
_TBLOUT = (
    *_TARGET,
    *_QUERY,
    *_OF_SEQUENCE,
    _Field("E-value", "_best_evalue", 9, ".2g"),
    _Field("score", "_best_bits", 6, ".1f"),
    _Field("bias", "_best_bias", 5, ".1f"),
    _Field("exp", "_expected_domains", 5, ".1f"),
    _Field("reg", "_regions", 3),
    _Field("clu", "_clustered_regions", 3),
    _Field("ov", "_overlaps", 3),
    _Field("env", "_envelopes", 3),
    _Field("dom", "_domains_found", 3),
    _Field("rep", "domain_count", 3),
    _Field("inc", "_domains_included", 3),
)
# Each heading of a group of fields, by the number of its first field.
_DOMTBLOUT_GROUPS = {6: "full sequence", 9: "this domain", 15: "hmm coord", 17: "ali coord", 19: "env coord"}
_TBLOUT_GROUPS = {4: "full sequence", 7: "best 1 domain", 10: "domain number estimation"}


def _description_in(title: str) -> str:
    return "".join(title.translate(AS_SPACES).split(maxsplit=1)[1:])


def _lines(fields: Sequence[_Field], batch: Columns, rows: Rows, names: Sequence[str]) -> list[str]:
    descriptions = [_description_in(title) or "-" for title in batch.column("target_title")]
    columns = [picked(cells, rows) for cells in (*(field.cells(batch) for field in fields), descriptions)]
    return [" ".join(cells) + "\n" for cells in zip(*columns, strict=True)]


def _header(fields: Sequence[_Field], groups: dict[int, str]) -> str:
    above = "#"
    for first, heading in groups.items():
        above = above.ljust(sum(abs(field.width) + 1 for field in fields[:first])) + heading
    first_field, *others = fields
    headings = [first_field.padded(f"# {first_field.heading}"), *(field.padded(field.heading) for field in others)]
    rule = " ".join("-" * abs(field.width) for field in fields)
    return f"{above}\n{' '.join(headings)} description of target\n#{rule[1:]} {'-' * 21}\n"


def _framed(header: str, trailer: str, groups: Groups, context: Context) -> Iterator[str]:
    texts = joined(groups)
    # The header waits for the first rows, so that bad input prints nothing but its error.
    yield (header if context.header else "") + next(texts, "")
    yield from texts
    if context.header:
        yield trailer


def _lines_of_hits(batch: Columns, rows: Rows, names: Sequence[str]) -> list[tuple[tuple[int, int], str]]:
    pairs = zip(*(picked(batch.column(name), rows) for name in ("query_index", "target_index")), strict=True)
    return list(zip(pairs, _lines(_TBLOUT, batch, rows, names), strict=True))


def _each_hit_once(groups: Groups, context: Context) -> Iterator[str]:
    """Several rows of a selection may be domains of one hit, which has one line."""
    distinct = (dict(group).values() for group in groups)
    return _framed(_header(_TBLOUT, _TBLOUT_GROUPS), _TRAILER, distinct, context)


def _escaped(text: str, forbidden: re.Pattern[str] = _NOT_IN_A_VALUE) -> str:
    return forbidden.sub(lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), text)


_GFF_COLUMNS = (
    *("query", "query_accession", "query_title", "query_start", "query_end"),
    *("target", "envelope_start", "envelope_end", "evalue", "bits"),
)


def _gff_lines(batch: Columns, rows: Rows, names: Sequence[str]) -> list[str]:
    columns = (picked(text_column(batch, name), rows) for name in _GFF_COLUMNS)
    return [_gff_line(dict(zip(_GFF_COLUMNS, values, strict=True))) for values in zip(*columns, strict=True)]


def _gff_line(domain: dict[str, Any]) -> str:
    model = _escaped(domain["query"])
    attributes = {
        "Name": model,
        "Target": f"{model} {domain['query_start']} {domain['query_end']}",
        "Note": _escaped(_description_in(domain["query_title"])),
        "accession": _escaped(domain["query_accession"] or ""),
        "bits": f"{domain['bits']:.1f}",
    }
    cells = (
        *(_escaped(domain["target"], _NOT_IN_A_SEQID), "gpualign", "protein_match"),
        *(str(domain["envelope_start"]), str(domain["envelope_end"]), f"{domain['evalue']:.2g}", ".", "."),
        ";".join(f"{name}={value}" for name, value in attributes.items() if value),
    )
    return "\t".join(cells) + "\n"


def _table_of_domains(groups: Groups, context: Context) -> Iterator[str]:
    return _framed(_header(_DOMTBLOUT, _DOMTBLOUT_GROUPS), _TRAILER, groups, context)


DOMAIN_FORMATS = {
    "domtblout": Format(partial(_lines, _DOMTBLOUT), _table_of_domains, columns=()),
    "tblout": Format(_lines_of_hits, _each_hit_once, columns=(), whole_batch="of_hits"),
    "gff": Format(_gff_lines, partial(_framed, "##gff-version 3\n", ""), columns=_GFF_COLUMNS),
}

"""Domains as users see them."""

from dataclasses import dataclass

from gpualign.model.domain_columns import DOMAIN_COLUMNS, USUAL_DOMAIN_COLUMNS
from gpualign.results.rows import Field, Row, Table
from gpualign.writers.domains import DOMAIN_FORMATS
from gpualign.writers.output import Output
from gpualign.writers.tabular import TABLES


@dataclass(frozen=True, eq=False, repr=False)
class Domain(Row):
    """One domain of a protein, with HMMER's values. The query is the model, and the target is the protein.

    Coordinates are 0-based and half-open.
    """

    _summary = ("query", "target", "target_start", "target_end", "evalue", "bits")

    query = Field[str]("The model's name.")
    query_accession = Field[str | None]("The model's accession, if it has one.")
    query_title = Field[str]("The model's name and description.")
    query_length = Field[int]("The number of the model's positions.")
    target = Field[str]("The protein's id.")
    target_title = Field[str]("The protein's whole header.")
    target_length = Field[int]("The number of the protein's letters.")
    evalue = Field[float]("The E-value that the protein would have with this domain alone: HMMER's i-Evalue.")
    conditional_evalue = Field[float]("The domain's E-value among the model's hits: HMMER's c-Evalue.")
    bits = Field[float]("The domain's score in bits, after the correction for bias.")
    bias = Field[float]("The bits that HMMER took from the domain for its composition.")
    query_start = Field[int]("Where the alignment starts in the model.")
    query_end = Field[int]("Where the alignment ends in the model.")
    target_start = Field[int]("Where the alignment starts in the protein.")
    target_end = Field[int]("Where the alignment ends in the protein.")
    envelope_start = Field[int]("Where the domain probably starts in the protein, even if that part aligns poorly.")
    envelope_end = Field[int]("Where the domain probably ends in the protein.")
    accuracy = Field[float]("The mean probability that a residue is aligned rightly, to two decimals.")
    domain_number = Field[int]("Its place along the protein among the domains of this model, counted from 1.")
    domain_count = Field[int]("The number of domains that are reported for this model in this protein.")
    sequence_evalue = Field[float]("The E-value of the whole protein, with all its domains of this model.")
    sequence_bits = Field[float]("The score of the whole protein in bits, after the correction for bias.")
    sequence_bias = Field[float]("The bits that HMMER took from the whole protein for its composition.")


class Domains(Table[Domain]):
    """A sequence of Domain, with whole columns as arrays."""

    _row = Domain


DOMAIN_OUTPUT = Output({**TABLES, **DOMAIN_FORMATS}, "tsv", USUAL_DOMAIN_COLUMNS, DOMAIN_COLUMNS)

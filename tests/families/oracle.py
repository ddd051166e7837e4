"""HMMER's own tables, with no filter of ours."""

import io

from pyhmmer import easel, plan7

AMINO = easel.Alphabet.amino()
_TABLES = {"domtblout": "domains", "tblout": "targets"}


def fields_of(table):
    return [line.split() for line in table.splitlines() if not line.startswith("#")]


def text_of(domains, format_name, **settings):
    domains.write(text := io.StringIO(), format_name, **settings)
    return text.getvalue()


def hmmer_fields(hmms, proteins, format_name, cutoffs=None, evalue=10, database_size=None, **_):
    with easel.SequenceFile(proteins, digital=True, alphabet=AMINO) as file:
        sequences = file.read_block()
    table = io.BytesIO()
    for hmm in hmms:
        pipeline = plan7.Pipeline(AMINO, bit_cutoffs=cutoffs, E=min(evalue, 1e300), Z=database_size)
        pipeline.search_hmm(hmm, sequences).write(table, format=_TABLES[format_name], header=False)
    return fields_of(table.getvalue().decode())

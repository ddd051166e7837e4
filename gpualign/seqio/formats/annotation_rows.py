"""The rows of secondary structure and accessibility that HH-suite puts among an alignment's sequences."""

import re

import numpy as np

from gpualign.model.records import Records
from gpualign.seqio.formats.letters import Reading

ANNOTATION_TITLE = re.compile(rb"(ss_(pred|conf|dssp)|sa_dssp|aa_(pred|dssp))(\s|$)")
_NAME_LENGTH = 7
_UNDERSCORE_AT = 2


def without_annotation_rows(records: Records, reading: Reading) -> Records:
    """Returns the records that are sequences. Unless `reading` is of an alignment, it warns of the others."""
    titles = records.titles
    long_enough = np.flatnonzero(titles.lengths >= _NAME_LENGTH)
    starts = titles.starts[long_enough]
    # Two bytes rule out nearly every title of a database, with no Python object for any.
    initials = titles.data[starts]
    may_match = (titles.data[starts + _UNDERSCORE_AT] == ord("_")) & ((initials == ord("a")) | (initials == ord("s")))
    found = [row for row in long_enough[may_match].tolist() if ANNOTATION_TITLE.match(titles[row].tobytes())]
    if not found:
        return records
    if not reading.keep_gaps:
        reading.warn_once("HH-suite's rows of annotation are no sequences, and were skipped")
    return records.take(np.delete(np.arange(len(records)), found))

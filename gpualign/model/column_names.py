"""The columns that searches and permutation tests add to those of an alignment."""

FASTA_SCORES = ("init1", "initn", "opt")
# A search's hits were picked for their scores, so q-values across them would mislead.
_OF_ONE_PAIR = ("shuffles", "mean", "sd", "z", "exceed", "p", "p_low", "p_high")
_GUMBEL = ("gumbel_p", "gumbel_lambda", "gumbel_k")
HIT_TEST_COLUMNS = (*_OF_ONE_PAIR, *_GUMBEL)
SIGNIFICANCE_COLUMNS = ("query", "target", "score", *_OF_ONE_PAIR, "qvalue", *_GUMBEL, "tail_log10_p", "tail_log10_se")

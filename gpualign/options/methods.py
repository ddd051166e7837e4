"""The values of --method, each with the stages that it adds to the exact search.

A stage is named by its module and class, so that it is imported only by the searches that use it.
"""

METHODS: dict[str, list[str]] = {
    "exact": [],
    "gapless": ["gpualign.searching.stages.gapless.GaplessPrefilter"],
    "blast": ["gpualign.searching.stages.blast.BlastPrefilter"],
    "fasta": ["gpualign.searching.stages.fasta.FastaPrefilter", "gpualign.searching.stages.fasta.FastaScores"],
}

"""BLAST's prefilter: hits of neighbouring words, extended without gaps."""

from gpualign.model.errors import warn
from gpualign.searching.request import Request
from gpualign.searching.stages.word_prefilter import WordPrefilter


class BlastPrefilter(WordPrefilter):
    method = "blast"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        if request.options.one_hit and self.scoring.alphabet == "dna":
            warn("--one-hit has no effect on DNA, where every word hit is extended")

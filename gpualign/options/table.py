"""Every option, once. Each class holds those of a kind of job, and inherits those that it shares."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpualign.model.choices import (
    AlphabetChoice,
    BackendName,
    Cutoffs,
    DetailName,
    Devices,
    End,
    GapPlacement,
    InputFormat,
    Mask,
    MethodName,
    Metric,
    Mode,
    NullName,
    Preset,
    Progress,
    Shuffled,
    Sort,
    Strand,
    Translate,
)
from gpualign.model.scoring import GapCosts, Scoring
from gpualign.options.declaring import OptionSet, option

FilePath = str | os.PathLike[str]
if TYPE_CHECKING:
    Method = str
else:
    Method = MethodName


class ReadingOptions(OptionSet):
    input_format: InputFormat = option(
        "auto",
        "Input",
        "How to read a file that does not show its format, such as one sequence a line.",
        in_checkpoint="by its effect",
    )


class IndexOptions(ReadingOptions):
    progress: Progress | None = option(
        None,
        "Input",
        "A function that is called with each further share of the job that is done.",
        only="python",
        in_checkpoint="never",
    )


class HardwareOptions(IndexOptions):
    backend: BackendName = option(
        "auto",
        "Hardware",
        "Where to compute. auto takes a GPU for large jobs. Results are the same on each.",
        in_checkpoint="never",
    )
    threads: int | None = option(
        None, "Hardware", "How many CPU threads to use.", "N", shown_default="all cores", in_checkpoint="never"
    )
    devices: Devices | None = option(
        None,
        "Hardware",
        "The numbers of the GPUs to use, or all.",
        "0,1|all",
        shown_default="one GPU",
        text_type=str | None,
        in_checkpoint="never",
    )


class Options(HardwareOptions):
    """The options of every job that scores sequences."""

    scoring: Scoring | None = option(
        None,
        "Scoring",
        "A set of scoring options, which the separate keywords override.",
        only="python",
        in_checkpoint="by its effect",
    )
    mode: Mode | None = option(
        None,
        "Scoring",
        "local aligns the best stretches, and global the whole sequences. overlap is global with free end gaps, "
        "and fit places the whole query within the target.",
        shown_default="local",
        in_checkpoint="by its effect",
    )
    free_ends: str | Sequence[End] | None = option(
        None,
        "Scoring",
        "Align globally, but let these overhangs cost nothing: any of query-start, query-end, target-start and "
        "target-end, joined by commas.",
        "ENDS",
        text_type=str | None,
        in_checkpoint="by its effect",
    )
    matrix: FilePath | None = option(
        None,
        "Scoring",
        "A built-in substitution matrix, or a file in NCBI's format.",
        "NAME|FILE",
        shown_default="BLOSUM62 for protein",
        text_type=str | None,
        in_checkpoint="by its effect",
    )
    match: float | None = option(
        None,
        "Scoring",
        "The score of two equal letters.",
        "X",
        shown_default="2 for DNA",
        in_checkpoint="by its effect",
    )
    mismatch: float | None = option(
        None,
        "Scoring",
        "The score of two unequal letters.",
        "Y",
        shown_default="-3 for DNA",
        in_checkpoint="by its effect",
    )
    gap_open: float | None = option(
        None,
        "Scoring",
        "The cost of a gap's first letter.",
        "D",
        shown_default="12 for protein, 7 for DNA",
        in_checkpoint="by its effect",
    )
    gap_extend: float | None = option(
        None,
        "Scoring",
        "The cost of each further letter of a gap.",
        "E",
        shown_default="1 for protein, 2 for DNA",
        in_checkpoint="by its effect",
    )
    gap: float | None = option(
        None, "Scoring", "The cost of every letter of a gap, for linear gaps.", "D", in_checkpoint="by its effect"
    )
    gap_costs: GapCosts | None = option(
        None,
        "Scoring",
        "The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step repeats. "
        "In Python it may also be a function of the length.",
        "A,B,C|FILE",
        text_type=str | None,
        in_checkpoint="by its effect",
    )
    gap_log: bool = option(
        False,
        "Scoring",
        "Make a gap of length k cost --gap-open plus --gap-extend times ln(k).",
        in_checkpoint="by its effect",
    )
    adjacent_gaps: bool = option(
        True, "Scoring", "Whether an insertion may touch a deletion.", in_checkpoint="by its effect"
    )
    gap_placement: GapPlacement = option(
        "left",
        "Scoring",
        "Where a gap goes if several places score the same, as in a repeat.",
        in_checkpoint="by its effect",
    )
    preset: Preset | None = option(
        None, "Scoring", "Use the default mode, matrix and gap costs of another aligner.", in_checkpoint="by its effect"
    )
    alphabet: AlphabetChoice = option(
        "auto",
        "Scoring",
        "Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.",
        in_checkpoint="by its effect",
    )
    iupac: bool = option(
        False,
        "Scoring",
        "In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches nothing.",
        in_checkpoint="by its effect",
    )
    strand: Strand | None = option(
        None,
        "Scoring",
        "Which strands of a DNA query to try.",
        shown_default="both in a search, else plus",
        in_checkpoint="by its effect",
    )


class ScaleOptions(HardwareOptions):
    """Those of the jobs that can run on a cluster, and resume."""

    workers: int | None = option(
        None, "Scale", "Start a local Dask cluster of this many workers.", "N", only="command", in_checkpoint="never"
    )
    scheduler: str | None = option(
        None, "Scale", "Join the Dask cluster at this address.", "ADDRESS", only="command", in_checkpoint="never"
    )
    client: Any = option(
        None, "Scale", "A dask.distributed.Client whose workers do the work.", only="python", in_checkpoint="never"
    )
    checkpoint: FilePath | None = option(
        None,
        "Scale",
        "A folder in which to record finished work, and from which to resume.",
        "DIR",
        text_type=Path | None,
        in_checkpoint="never",
    )


class BatchOptions(ScaleOptions, Options):
    pass


class PairingOptions(OptionSet):
    all_pairs: bool = option(
        False, "Pairs", "Pair each query with each target.", flag="--all", in_checkpoint="by its effect"
    )
    pairs: FilePath | Iterable[Any] | None = option(
        None,
        "Pairs",
        "A file that lists a query's id and a target's on each line. "
        "In Python it may also be a list of such pairs, a data frame, or a search's hits.",
        "FILE",
        text_type=str | None,
        in_checkpoint="by its effect",
    )


class DetailOptions(OptionSet):
    detail: DetailName = option(
        "cigar",
        "Output",
        "How much to compute: score, ends (which adds where each alignment ends) or cigar (everything).",
        only="python",
        in_checkpoint="by its effect",
    )


class PerTargetOptions(OptionSet):
    per_target: int = option(
        1,
        "Hits",
        "How many local alignments to report for each pair. Each is the best that shares no aligned pair of letters "
        "with a better one. 0 keeps all within --evalue.",
        "N",
        tells_if_given=True,
    )


class BiasOptions(OptionSet):
    bias_correction: bool = option(
        True,
        "Hits",
        "Whether biased composition, such as that of a coiled coil, may raise a protein's E-value.",
    )


class AlignOptions(PerTargetOptions, BiasOptions, PairingOptions, DetailOptions, BatchOptions):
    evalue: float | None = option(
        None,
        "Hits",
        "The highest E-value of a pair's further alignments.",
        "X",
        shown_default="10 under --per-target 0, else no limit",
        in_checkpoint="by its effect",
    )


class SeedOptions(OptionSet):
    seed: int = option(
        0, "Test", "The seed of the shuffles. The same seed gives the same shuffles.", "N", in_checkpoint="always"
    )


class ShuffleOptions(SeedOptions):
    """How a pair is tested, whether it is given or is the hit of a search."""

    shuffle: Shuffled = option("target", "Test", "Which side to shuffle.", in_checkpoint="by its effect")
    null: NullName | None = option(
        None,
        "Test",
        "What a shuffle keeps: the composition (permutation), that of each window, every two or three adjacent "
        "letters (doublet, triplet), the codons (codon), or the codons and the protein (synonymous).",
        shown_default="permutation",
        in_checkpoint="by its effect",
    )
    window: int | None = option(
        None,
        "Test",
        "The length of the windows that --null shuffles.",
        "W",
        shown_default="20",
        in_checkpoint="by its effect",
    )
    keep_ends: int = option(0, "Test", "Keep this many letters in place at each end, such as a first M.", "K")
    stop_after: int | None = option(None, "Test", "End a pair's test once this many shuffles reach its score.", "K")
    tail: bool = option(
        False,
        "Test",
        "Also estimate a p-value that is too small for the shuffles to show.",
        in_checkpoint="by its effect",
    )
    tail_error: float = option(
        0.5, "Test", "The standard error of log10 p at which --tail stops.", "X", in_checkpoint="never"
    )
    tail_alignments: int = option(
        10**8, "Test", "The most alignments that --tail may spend on a pair.", "N", in_checkpoint="by its effect"
    )


class WordOptions(OptionSet):
    word_size: int | None = option(
        None,
        "Method",
        "For blast, the length of a word.",
        "W",
        shown_default="3 for protein, 11 for DNA, less for a short query",
    )
    threshold: float | None = option(
        None,
        "Method",
        "For blast, the lowest score of a word that counts as a hit.",
        "T",
        shown_default="11 in BLOSUM62, identical words for DNA",
    )


class ExtensionOptions(WordOptions):
    xdrop: float | None = option(
        None, "Method", "For blast, the fall in score that ends an extension.", "X", shown_default="16 in BLOSUM62"
    )
    one_hit: bool = option(
        False,
        "Method",
        "For blast, extend from every word hit, and not only from two on a diagonal.",
        in_checkpoint="always",
    )


class WordHitOptions(WordOptions, Options):
    pass


class SegmentOptions(ExtensionOptions, Options):
    pass


class SideOptions(BatchOptions):
    """What is done to each side before it is scored."""

    mask: Mask | None = option(None, "Input", "Score these stretches of both sides as X, or as N in DNA.")
    profile: bool = option(
        False,
        "Input",
        "Read the query as a profile: a multiple alignment (Stockholm, A3M or aligned FASTA), or PSI-BLAST's text "
        "PSSM. Each alignment of a Stockholm file, and each file of a folder, is a query.",
        in_checkpoint="by its effect",
    )
    translate: Translate | None = option(
        None, "Translation", "Read this side's DNA as protein in six frames, as blastx, tblastn and tblastx do."
    )
    genetic_code: int = option(
        1, "Translation", "NCBI's number of the genetic code, for --translate and for --null synonymous.", "N"
    )


class FilterOptions(OptionSet):
    min_identity: float = option(
        0.0,
        "Filters",
        "The lowest identity of a hit, as a percentage. Only each target's best alignment is tested: "
        "add --per-target 0 to test its others too.",
        "X",
    )
    min_length: int = option(0, "Filters", "The fewest columns in the alignment of a hit, gaps included.", "N")
    min_query_coverage: float = option(0.0, "Filters", "The least percentage of the query that a hit spans.", "X")
    min_target_coverage: float = option(0.0, "Filters", "The least percentage of the target that a hit spans.", "X")
    no_self_hits: bool = option(False, "Filters", "Drop a target that has the query's id and letters.")


class SensitivityOptions(OptionSet):
    sensitive: bool = option(
        False,
        "Sensitivity",
        "Rank proteins by the sum over all their local alignments, which finds more distant relatives. "
        "The default scoring becomes PFASUM43R, with gaps of 16 and 1.",
    )
    iterations: int = option(
        1, "Sensitivity", "Search up to this many times, each time with a profile of the hits of the round before.", "N"
    )
    inclusion_evalue: float = option(0.001, "Sensitivity", "The highest E-value of a hit that enters a profile.", "X")
    save_profile: FilePath | None = option(
        None,
        "Sensitivity",
        "Write the last round's profile to this file, as a text PSSM.",
        "FILE",
        text_type=Path | None,
        in_checkpoint="never",
    )


class SiteOptions(OptionSet):
    max_mismatches: int | None = option(
        None,
        "Hits",
        "Report every site at which the whole query lies with at most this many substitutions. "
        "--top, --evalue and --per-target then limit the sites only if they are given.",
        "K",
    )
    max_edits: int | None = option(
        None, "Hits", "As --max-mismatches, but an inserted or a deleted letter may count as one of them.", "K"
    )


class SearchOptions(
    PerTargetOptions,
    BiasOptions,
    SiteOptions,
    SensitivityOptions,
    FilterOptions,
    ExtensionOptions,
    ShuffleOptions,
    DetailOptions,
    SideOptions,
):
    top: int = option(
        100,
        "Hits",
        "How many targets to keep for each query. 0 keeps all.",
        "N",
        in_checkpoint="always",
        tells_if_given=True,
    )
    evalue: float = option(
        10.0, "Hits", "The highest E-value to keep. inf keeps all.", "X", in_checkpoint="always", tells_if_given=True
    )
    database_size: int | None = option(
        None,
        "Hits",
        "The size of the database for E-values: its sequences if it is protein, and its letters if it is DNA.",
        "N",
        shown_default="its own",
    )
    reciprocal: bool = option(
        False,
        "Hits",
        "Keep only the pairs in which each is the other's best hit. Of equal hits, the first wins.",
    )
    sort: Sort = option("evalue", "Hits", "What to rank the hits by.", in_checkpoint="always")
    adjust_composition: bool = option(
        False,
        "Hits",
        "Correct the E-values of DNA for biased composition, by shuffling each hit's target. "
        "Those of proteins are corrected anyway.",
        in_checkpoint="always",
    )
    shuffles: int | None = option(None, "Test", "Add a permutation test of each hit, with this many shuffles.", "N")
    method: Method = option(
        "exact",
        "Method",
        "exact scores every target. The others first pick the promising ones, and miss some weak hits. "
        "gapless suits a few proteins, seeds many, and blast DNA.",
        in_checkpoint="always",
    )
    ktup: int | None = option(
        None,
        "Method",
        "For fasta, the length of a word.",
        "K",
        shown_default="2 for protein, 6 for DNA, less for a short query",
    )
    mask_seeds_only: bool = option(
        False,
        "Method",
        "Find no words in the stretches of --mask, but score their letters as they are.",
        in_checkpoint="always",
    )


class SignificanceOptions(ShuffleOptions, SideOptions):
    shuffles: int | None = option(
        None,
        "Test",
        "How many shuffles to score for each pair.",
        "N",
        shown_default="1000",
        in_checkpoint="by its effect",
    )
    tests: int | None = option(
        None,
        "Test",
        "The number of tests from which these pairs were picked, for qvalue. "
        "For the hits of a search, it is the queries times the targets.",
        "N",
        shown_default="the number of pairs",
        in_checkpoint="never",
    )
    exact: bool = option(
        False,
        "Test",
        "Score every distinct order of a short sequence, in place of random shuffles.",
        in_checkpoint="always",
    )


class ManySignificanceOptions(PairingOptions, SignificanceOptions):
    fdr: float | None = option(
        None,
        "Test",
        "Keep only the pairs that pass at this false discovery rate, such as 0.05, and shuffle each only until it is "
        "decided. --shuffles is then a cap, and there is none by default.",
        "Q",
    )


class DomainOptions(ScaleOptions):
    cutoffs: Cutoffs | None = option(
        None,
        "Hits",
        "Report the proteins and the domains that reach these cut-offs of each model, in place of --evalue. "
        "Pfam's own annotation takes gathering.",
    )
    evalue: float = option(
        10.0, "Hits", "The highest E-value of a protein whose domains are reported.", "X", tells_if_given=True
    )
    database_size: int | None = option(
        None, "Hits", "The number of proteins in the database, for E-values.", "N", shown_default="its own"
    )


class DistanceOptions(Options):
    metric: Metric = option("levenshtein", "Distance", "Which edits to count. Only weighted takes a scoring.")
    max_distance: float | None = option(
        None,
        "Distance",
        "The highest distance that matters, which saves work. The command leaves out the pairs beyond it. "
        "Python gives each of them this distance plus 1.",
        "K",
        shown_default="no limit",
    )


class ManyDistanceOptions(PairingOptions, DistanceOptions):
    pass


class DotPlotOptions(Options):
    window: int | None = option(
        None, "Dots", "How many cells along a diagonal decide a dot.", "W", shown_default="1 up to 50 letters, else 23"
    )
    stringency: float | None = option(
        None,
        "Dots",
        "The matches in a window that make a dot or, with --matrix, their score.",
        "S",
        shown_default="above chance",
    )
    path: bool = option(False, "Dots", "Overlay the optimal alignment.")

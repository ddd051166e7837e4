# scripts/write-stub makes this file from the functions and the table of options. Do not edit it.

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from gpualign.families.results import Domain as Domain
from gpualign.families.results import Domains as Domains
from gpualign.model.batch import Array
from gpualign.model.errors import BackendError as BackendError
from gpualign.model.errors import GpualignError as GpualignError
from gpualign.model.errors import GpualignWarning as GpualignWarning
from gpualign.model.errors import InputError as InputError
from gpualign.model.scoring import Scoring as Scoring
from gpualign.permutation.results import Significance as Significance
from gpualign.permutation.results import Significances as Significances
from gpualign.plots.plot import plot as plot
from gpualign.results.alignments import Alignment as Alignment
from gpualign.results.alignments import Alignments as Alignments
from gpualign.seqio.inputs import Database as Database
from gpualign.seqio.inputs import Sequences
from gpualign.toolbox.dotplot import DotPlot as DotPlot
from gpualign.toolbox.rescore import Rescoring as Rescoring
from gpualign.toolbox.rescore import Rescorings as Rescorings
from gpualign.toolbox.score_table import ScoreTable as ScoreTable

__version__: str
__all__ = [
    "Aligner",
    "Alignment",
    "Alignments",
    "BackendError",
    "Database",
    "Domain",
    "Domains",
    "DotPlot",
    "GpualignError",
    "GpualignWarning",
    "InputError",
    "Rescoring",
    "Rescorings",
    "ScoreTable",
    "Scoring",
    "Significance",
    "Significances",
    "align",
    "align_many",
    "distance",
    "distance_many",
    "domains",
    "dotplot",
    "index",
    "iter_align",
    "iter_search",
    "iter_significance",
    "neighbourhood",
    "optimal_alignments",
    "optimal_count",
    "plot",
    "rescore",
    "score_matrix",
    "score_table",
    "search",
    "segment_pairs",
    "significance",
    "significance_many",
    "word_hits",
]

class Aligner:
    def __init__(
        self,
        *,
        client: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        scoring: Scoring | None = None,
        mode: Literal["local", "global", "overlap", "fit"] | None = None,
        free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
        matrix: str | os.PathLike[str] | None = None,
        match: float | None = None,
        mismatch: float | None = None,
        gap_open: float | None = None,
        gap_extend: float | None = None,
        gap: float | None = None,
        gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
        gap_log: bool = False,
        adjacent_gaps: bool = True,
        gap_placement: Literal["left", "right"] = "left",
        preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
        alphabet: Literal["auto", "protein", "dna"] = "auto",
        iupac: bool = False,
        strand: Literal["plus", "minus", "both"] | None = None,
        backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
        threads: int | None = None,
        devices: str | int | Sequence[int] | None = None,
        progress: Callable[[float], None] | None = None,
        input_format: Literal[
            "auto",
            "fasta",
            "fastq",
            "lines",
            "table",
            "genbank",
            "embl",
            "uniprot",
            "stockholm",
            "clustal",
            "phylip",
            "nexus",
            "msf",
            "pir",
        ] = "auto",
    ) -> None:
        """Holds a scoring, a back end and its device memory, for many calls.

        Each method does what the function of its name does. A keyword given to a method overrides the aligner's own for
        that call. An aligner may be shared between threads, and pickled.

        Args:
            client: A dask.distributed.Client whose workers do the work.
            checkpoint: A folder in which to record finished work, and from which to resume.
            scoring: A set of scoring options, which the separate keywords override.
            mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
                gaps, and fit places the whole query within the target. The default is local.
            free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
                target-start and target-end, joined by commas.
            matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
            match: The score of two equal letters. The default is 2 for DNA.
            mismatch: The score of two unequal letters. The default is -3 for DNA.
            gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
            gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
            gap: The cost of every letter of a gap, for linear gaps.
            gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
                repeats. In Python it may also be a function of the length.
            gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
            adjacent_gaps: Whether an insertion may touch a deletion.
            gap_placement: Where a gap goes if several places score the same, as in a repeat.
            preset: Use the default mode, matrix and gap costs of another aligner.
            alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
            iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
                nothing.
            strand: Which strands of a DNA query to try. The default is both in a search, else plus.
            backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
            threads: How many CPU threads to use. The default is all cores.
            devices: The numbers of the GPUs to use, or all. The default is one GPU.
            progress: A function that is called with each further share of the job that is done.
            input_format: How to read a file that does not show its format, such as one sequence a line.

        Example:
            >>> aligner = gpualign.Aligner(matrix="BLOSUM50", gap=8)
            >>> aligner.score("HEAGAWGHEE", "PAWHEAE"), aligner.score("HEAGAWGHEE", "PAWHEAE", mode="global")
            (28, 1)
        """
    def score(
        self,
        query: Sequences,
        target: Sequences,
        *,
        scoring: Scoring | None = None,
        mode: Literal["local", "global", "overlap", "fit"] | None = None,
        free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
        matrix: str | os.PathLike[str] | None = None,
        match: float | None = None,
        mismatch: float | None = None,
        gap_open: float | None = None,
        gap_extend: float | None = None,
        gap: float | None = None,
        gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
        gap_log: bool = False,
        adjacent_gaps: bool = True,
        gap_placement: Literal["left", "right"] = "left",
        preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
        alphabet: Literal["auto", "protein", "dna"] = "auto",
        iupac: bool = False,
        strand: Literal["plus", "minus", "both"] | None = None,
        backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
        threads: int | None = None,
        devices: str | int | Sequence[int] | None = None,
        progress: Callable[[float], None] | None = None,
        input_format: Literal[
            "auto",
            "fasta",
            "fastq",
            "lines",
            "table",
            "genbank",
            "embl",
            "uniprot",
            "stockholm",
            "clustal",
            "phylip",
            "nexus",
            "msf",
            "pir",
        ] = "auto",
    ) -> float:
        """Scores one query against one target, with no traceback.

        Args:
            query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
            target: One sequence, in the same forms.
            scoring: A set of scoring options, which the separate keywords override.
            mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
                gaps, and fit places the whole query within the target. The default is local.
            free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
                target-start and target-end, joined by commas.
            matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
            match: The score of two equal letters. The default is 2 for DNA.
            mismatch: The score of two unequal letters. The default is -3 for DNA.
            gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
            gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
            gap: The cost of every letter of a gap, for linear gaps.
            gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
                repeats. In Python it may also be a function of the length.
            gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
            adjacent_gaps: Whether an insertion may touch a deletion.
            gap_placement: Where a gap goes if several places score the same, as in a repeat.
            preset: Use the default mode, matrix and gap costs of another aligner.
            alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
            iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
                nothing.
            strand: Which strands of a DNA query to try. The default is both in a search, else plus.
            backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
            threads: How many CPU threads to use. The default is all cores.
            devices: The numbers of the GPUs to use, or all. The default is one GPU.
            progress: A function that is called with each further share of the job that is done.
            input_format: How to read a file that does not show its format, such as one sequence a line.

        Returns:
            The optimal score, as an int when it is whole.

        Example:
            >>> gpualign.Aligner().score("HEAGAWGHEE", "PAWHEAE")
            17
        """
    def align(
        self,
        query: Sequences,
        target: Sequences,
        *,
        scoring: Scoring | None = None,
        mode: Literal["local", "global", "overlap", "fit"] | None = None,
        free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
        matrix: str | os.PathLike[str] | None = None,
        match: float | None = None,
        mismatch: float | None = None,
        gap_open: float | None = None,
        gap_extend: float | None = None,
        gap: float | None = None,
        gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
        gap_log: bool = False,
        adjacent_gaps: bool = True,
        gap_placement: Literal["left", "right"] = "left",
        preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
        alphabet: Literal["auto", "protein", "dna"] = "auto",
        iupac: bool = False,
        strand: Literal["plus", "minus", "both"] | None = None,
        backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
        threads: int | None = None,
        devices: str | int | Sequence[int] | None = None,
        progress: Callable[[float], None] | None = None,
        input_format: Literal[
            "auto",
            "fasta",
            "fastq",
            "lines",
            "table",
            "genbank",
            "embl",
            "uniprot",
            "stockholm",
            "clustal",
            "phylip",
            "nexus",
            "msf",
            "pir",
        ] = "auto",
    ) -> Alignment:
        """Aligns one query with one target.

        Args:
            query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
            target: One sequence, in the same forms.
            scoring: A set of scoring options, which the separate keywords override.
            mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
                gaps, and fit places the whole query within the target. The default is local.
            free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
                target-start and target-end, joined by commas.
            matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
            match: The score of two equal letters. The default is 2 for DNA.
            mismatch: The score of two unequal letters. The default is -3 for DNA.
            gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
            gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
            gap: The cost of every letter of a gap, for linear gaps.
            gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
                repeats. In Python it may also be a function of the length.
            gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
            adjacent_gaps: Whether an insertion may touch a deletion.
            gap_placement: Where a gap goes if several places score the same, as in a repeat.
            preset: Use the default mode, matrix and gap costs of another aligner.
            alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
            iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
                nothing.
            strand: Which strands of a DNA query to try. The default is both in a search, else plus.
            backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
            threads: How many CPU threads to use. The default is all cores.
            devices: The numbers of the GPUs to use, or all. The default is one GPU.
            progress: A function that is called with each further share of the job that is done.
            input_format: How to read a file that does not show its format, such as one sequence a line.

        Returns:
            One optimal alignment.

        Example:
            >>> gpualign.Aligner(matrix="BLOSUM50", gap=8).align("HEAGAWGHEE", "PAWHEAE").cigar
            '2=1I2='
        """
    def align_many(
        self,
        queries: Sequences,
        targets: Sequences | None = None,
        *,
        evalue: float | None = None,
        per_target: int = 1,
        bias_correction: bool = True,
        all_pairs: bool = False,
        pairs: str | os.PathLike[str] | Iterable[Any] | None = None,
        detail: Literal["score", "ends", "cigar"] = "cigar",
        client: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        scoring: Scoring | None = None,
        mode: Literal["local", "global", "overlap", "fit"] | None = None,
        free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
        matrix: str | os.PathLike[str] | None = None,
        match: float | None = None,
        mismatch: float | None = None,
        gap_open: float | None = None,
        gap_extend: float | None = None,
        gap: float | None = None,
        gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
        gap_log: bool = False,
        adjacent_gaps: bool = True,
        gap_placement: Literal["left", "right"] = "left",
        preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
        alphabet: Literal["auto", "protein", "dna"] = "auto",
        iupac: bool = False,
        strand: Literal["plus", "minus", "both"] | None = None,
        backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
        threads: int | None = None,
        devices: str | int | Sequence[int] | None = None,
        progress: Callable[[float], None] | None = None,
        input_format: Literal[
            "auto",
            "fasta",
            "fastq",
            "lines",
            "table",
            "genbank",
            "embl",
            "uniprot",
            "stockholm",
            "clustal",
            "phylip",
            "nexus",
            "msf",
            "pir",
        ] = "auto",
    ) -> Alignments:
        """Aligns query i with target i. A side with one sequence is aligned with every sequence of the other.

        Args:
            queries: Sequences, as a Database, a data frame, letters, a path, 'FILE:ID', an open file, or another
                library's record; or a list or a dict of sequences.
            targets: Sequences, in the same forms. Without them, each unordered pair of the queries is taken once, in
                the order (0, 1), (0, 2), ..., (1, 2), ...
            evalue: The highest E-value of a pair's further alignments. The default is 10 under --per-target 0, else
                no limit.
            per_target: How many local alignments to report for each pair. Each is the best that shares no aligned
                pair of letters with a better one. 0 keeps all within `evalue`.
            bias_correction: Whether biased composition, such as that of a coiled coil, may raise a protein's E-value.
            all_pairs: Pair each query with each target.
            pairs: A file that lists a query's id and a target's on each line. In Python it may also be a list of such
                pairs, a data frame, or a search's hits.
            detail: How much to compute: score, ends (which adds where each alignment ends) or cigar (everything).
            client: A dask.distributed.Client whose workers do the work.
            checkpoint: A folder in which to record finished work, and from which to resume.
            scoring: A set of scoring options, which the separate keywords override.
            mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
                gaps, and fit places the whole query within the target. The default is local.
            free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
                target-start and target-end, joined by commas.
            matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
            match: The score of two equal letters. The default is 2 for DNA.
            mismatch: The score of two unequal letters. The default is -3 for DNA.
            gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
            gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
            gap: The cost of every letter of a gap, for linear gaps.
            gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
                repeats. In Python it may also be a function of the length.
            gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
            adjacent_gaps: Whether an insertion may touch a deletion.
            gap_placement: Where a gap goes if several places score the same, as in a repeat.
            preset: Use the default mode, matrix and gap costs of another aligner.
            alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
            iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
                nothing.
            strand: Which strands of a DNA query to try. The default is both in a search, else plus.
            backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
            threads: How many CPU threads to use. The default is all cores.
            devices: The numbers of the GPUs to use, or all. The default is one GPU.
            progress: A function that is called with each further share of the job that is done.
            input_format: How to read a file that does not show its format, such as one sequence a line.

        Returns:
            An alignment for each pair, in the order of the input.

        Example:
            >>> gpualign.Aligner().align_many("GATTACA", ["GATTACA", "GATCACA"]).scores.tolist()
            [14, 9]
        """
    def score_matrix(
        self,
        queries: Sequences,
        targets: Sequences,
        *,
        client: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        scoring: Scoring | None = None,
        mode: Literal["local", "global", "overlap", "fit"] | None = None,
        free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
        matrix: str | os.PathLike[str] | None = None,
        match: float | None = None,
        mismatch: float | None = None,
        gap_open: float | None = None,
        gap_extend: float | None = None,
        gap: float | None = None,
        gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
        gap_log: bool = False,
        adjacent_gaps: bool = True,
        gap_placement: Literal["left", "right"] = "left",
        preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
        alphabet: Literal["auto", "protein", "dna"] = "auto",
        iupac: bool = False,
        strand: Literal["plus", "minus", "both"] | None = None,
        backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
        threads: int | None = None,
        devices: str | int | Sequence[int] | None = None,
        progress: Callable[[float], None] | None = None,
        input_format: Literal[
            "auto",
            "fasta",
            "fastq",
            "lines",
            "table",
            "genbank",
            "embl",
            "uniprot",
            "stockholm",
            "clustal",
            "phylip",
            "nexus",
            "msf",
            "pir",
        ] = "auto",
    ) -> Array:
        """Scores every query against every target.

        Args:
            queries: Sequences, as a Database, a data frame, letters, a path, 'FILE:ID', an open file, or another
                library's record; or a list or a dict of sequences.
            targets: Sequences, in the same forms.
            client: A dask.distributed.Client whose workers do the work.
            checkpoint: A folder in which to record finished work, and from which to resume.
            scoring: A set of scoring options, which the separate keywords override.
            mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
                gaps, and fit places the whole query within the target. The default is local.
            free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
                target-start and target-end, joined by commas.
            matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
            match: The score of two equal letters. The default is 2 for DNA.
            mismatch: The score of two unequal letters. The default is -3 for DNA.
            gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
            gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
            gap: The cost of every letter of a gap, for linear gaps.
            gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
                repeats. In Python it may also be a function of the length.
            gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
            adjacent_gaps: Whether an insertion may touch a deletion.
            gap_placement: Where a gap goes if several places score the same, as in a repeat.
            preset: Use the default mode, matrix and gap costs of another aligner.
            alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
            iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
                nothing.
            strand: Which strands of a DNA query to try. The default is both in a search, else plus.
            backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
            threads: How many CPU threads to use. The default is all cores.
            devices: The numbers of the GPUs to use, or all. The default is one GPU.
            progress: A function that is called with each further share of the job that is done.
            input_format: How to read a file that does not show its format, such as one sequence a line.

        Returns:
            A NumPy array with a row for each query and a column for each target.

        Example:
            >>> gpualign.Aligner().score_matrix(["HEAGAWGHEE", "PAWHEAE"], "PAWHEAE").tolist()
            [[17], [44]]
        """
    def search(
        self,
        queries: Sequences,
        database: Sequences,
        *,
        top: int = 100,
        evalue: float = 10.0,
        database_size: int | None = None,
        reciprocal: bool = False,
        sort: Literal["evalue", "score"] = "evalue",
        adjust_composition: bool = False,
        shuffles: int | None = None,
        method: Literal["exact", "gapless", "blast", "fasta", "seeds"] = "exact",
        ktup: int | None = None,
        mask_seeds_only: bool = False,
        per_target: int = 1,
        bias_correction: bool = True,
        max_mismatches: int | None = None,
        max_edits: int | None = None,
        sensitive: bool = False,
        iterations: int = 1,
        inclusion_evalue: float = 0.001,
        save_profile: str | os.PathLike[str] | None = None,
        min_identity: float = 0.0,
        min_length: int = 0,
        min_query_coverage: float = 0.0,
        min_target_coverage: float = 0.0,
        no_self_hits: bool = False,
        xdrop: float | None = None,
        one_hit: bool = False,
        word_size: int | None = None,
        threshold: float | None = None,
        shuffle: Literal["target", "query", "both"] = "target",
        null: Literal["permutation", "window", "doublet", "triplet", "codon", "synonymous"] | None = None,
        window: int | None = None,
        keep_ends: int = 0,
        stop_after: int | None = None,
        tail: bool = False,
        tail_error: float = 0.5,
        tail_alignments: int = 100000000,
        seed: int = 0,
        detail: Literal["score", "ends", "cigar"] = "cigar",
        mask: Literal["low-complexity", "lowercase"] | None = None,
        profile: bool = False,
        translate: Literal["query", "target", "both"] | None = None,
        genetic_code: int = 1,
        client: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        scoring: Scoring | None = None,
        mode: Literal["local", "global", "overlap", "fit"] | None = None,
        free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
        matrix: str | os.PathLike[str] | None = None,
        match: float | None = None,
        mismatch: float | None = None,
        gap_open: float | None = None,
        gap_extend: float | None = None,
        gap: float | None = None,
        gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
        gap_log: bool = False,
        adjacent_gaps: bool = True,
        gap_placement: Literal["left", "right"] = "left",
        preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
        alphabet: Literal["auto", "protein", "dna"] = "auto",
        iupac: bool = False,
        strand: Literal["plus", "minus", "both"] | None = None,
        backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
        threads: int | None = None,
        devices: str | int | Sequence[int] | None = None,
        progress: Callable[[float], None] | None = None,
        input_format: Literal[
            "auto",
            "fasta",
            "fastq",
            "lines",
            "table",
            "genbank",
            "embl",
            "uniprot",
            "stockholm",
            "clustal",
            "phylip",
            "nexus",
            "msf",
            "pir",
        ] = "auto",
    ) -> Alignments:
        """Ranks the database for each query.

        Args:
            queries: Sequences, as a Database, a data frame, letters, a path, 'FILE:ID', an open file, or another
                library's record; or a list or a dict of sequences.
            database: The sequences to search, in the same forms. A file is streamed, in bounded memory.
            top: How many targets to keep for each query. 0 keeps all.
            evalue: The highest E-value to keep. inf keeps all.
            database_size: The size of the database for E-values: its sequences if it is protein, and its letters if
                it is DNA. The default is its own.
            reciprocal: Keep only the pairs in which each is the other's best hit. Of equal hits, the first wins.
            sort: What to rank the hits by.
            adjust_composition: Correct the E-values of DNA for biased composition, by shuffling each hit's target.
                Those of proteins are corrected anyway.
            shuffles: Add a permutation test of each hit, with this many shuffles.
            method: exact scores every target. The others first pick the promising ones, and miss some weak hits.
                gapless suits a few proteins, seeds many, and blast DNA.
            ktup: For fasta, the length of a word. The default is 2 for protein, 6 for DNA, less for a short query.
            mask_seeds_only: Find no words in the stretches of `mask`, but score their letters as they are.
            per_target: How many local alignments to report for each pair. Each is the best that shares no aligned
                pair of letters with a better one. 0 keeps all within `evalue`.
            bias_correction: Whether biased composition, such as that of a coiled coil, may raise a protein's E-value.
            max_mismatches: Report every site at which the whole query lies with at most this many substitutions.
                `top`, `evalue` and `per_target` then limit the sites only if they are given.
            max_edits: As `max_mismatches`, but an inserted or a deleted letter may count as one of them.
            sensitive: Rank proteins by the sum over all their local alignments, which finds more distant relatives.
                The default scoring becomes PFASUM43R, with gaps of 16 and 1.
            iterations: Search up to this many times, each time with a profile of the hits of the round before.
            inclusion_evalue: The highest E-value of a hit that enters a profile.
            save_profile: Write the last round's profile to this file, as a text PSSM.
            min_identity: The lowest identity of a hit, as a percentage. Only each target's best alignment is tested:
                add `per_target` 0 to test its others too.
            min_length: The fewest columns in the alignment of a hit, gaps included.
            min_query_coverage: The least percentage of the query that a hit spans.
            min_target_coverage: The least percentage of the target that a hit spans.
            no_self_hits: Drop a target that has the query's id and letters.
            xdrop: For blast, the fall in score that ends an extension. The default is 16 in BLOSUM62.
            one_hit: For blast, extend from every word hit, and not only from two on a diagonal.
            word_size: For blast, the length of a word. The default is 3 for protein, 11 for DNA, less for a short
                query.
            threshold: For blast, the lowest score of a word that counts as a hit. The default is 11 in BLOSUM62,
                identical words for DNA.
            shuffle: Which side to shuffle.
            null: What a shuffle keeps: the composition (permutation), that of each window, every two or three
                adjacent letters (doublet, triplet), the codons (codon), or the codons and the protein (synonymous).
                The default is permutation.
            window: The length of the windows that `null` shuffles. The default is 20.
            keep_ends: Keep this many letters in place at each end, such as a first M.
            stop_after: End a pair's test once this many shuffles reach its score.
            tail: Also estimate a p-value that is too small for the shuffles to show.
            tail_error: The standard error of log10 p at which `tail` stops.
            tail_alignments: The most alignments that `tail` may spend on a pair.
            seed: The seed of the shuffles. The same seed gives the same shuffles.
            detail: How much to compute: score, ends (which adds where each alignment ends) or cigar (everything).
            mask: Score these stretches of both sides as X, or as N in DNA.
            profile: Read the query as a profile: a multiple alignment (Stockholm, A3M or aligned FASTA), or
                PSI-BLAST's text PSSM. Each alignment of a Stockholm file, and each file of a folder, is a query.
            translate: Read this side's DNA as protein in six frames, as blastx, tblastn and tblastx do.
            genetic_code: NCBI's number of the genetic code, for `translate` and for `null` synonymous.
            client: A dask.distributed.Client whose workers do the work.
            checkpoint: A folder in which to record finished work, and from which to resume.
            scoring: A set of scoring options, which the separate keywords override.
            mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
                gaps, and fit places the whole query within the target. The default is local.
            free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
                target-start and target-end, joined by commas.
            matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
            match: The score of two equal letters. The default is 2 for DNA.
            mismatch: The score of two unequal letters. The default is -3 for DNA.
            gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
            gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
            gap: The cost of every letter of a gap, for linear gaps.
            gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
                repeats. In Python it may also be a function of the length.
            gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
            adjacent_gaps: Whether an insertion may touch a deletion.
            gap_placement: Where a gap goes if several places score the same, as in a repeat.
            preset: Use the default mode, matrix and gap costs of another aligner.
            alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
            iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
                nothing.
            strand: Which strands of a DNA query to try. The default is both in a search, else plus.
            backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
            threads: How many CPU threads to use. The default is all cores.
            devices: The numbers of the GPUs to use, or all. The default is one GPU.
            progress: A function that is called with each further share of the job that is done.
            input_format: How to read a file that does not show its format, such as one sequence a line.

        Returns:
            The hits, query by query and best first.

        Example:
            >>> hits = gpualign.Aligner().search("examples/globins.fasta:HBA_HUMAN", "examples/globins.fasta", top=2)
            >>> [hit.target for hit in hits]
            ['HBA_HUMAN', 'HBA_HORSE']
        """
    def significance(
        self,
        query: Sequences,
        target: Sequences,
        *,
        shuffles: int | None = None,
        tests: int | None = None,
        exact: bool = False,
        shuffle: Literal["target", "query", "both"] = "target",
        null: Literal["permutation", "window", "doublet", "triplet", "codon", "synonymous"] | None = None,
        window: int | None = None,
        keep_ends: int = 0,
        stop_after: int | None = None,
        tail: bool = False,
        tail_error: float = 0.5,
        tail_alignments: int = 100000000,
        seed: int = 0,
        mask: Literal["low-complexity", "lowercase"] | None = None,
        profile: bool = False,
        translate: Literal["query", "target", "both"] | None = None,
        genetic_code: int = 1,
        client: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        scoring: Scoring | None = None,
        mode: Literal["local", "global", "overlap", "fit"] | None = None,
        free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
        matrix: str | os.PathLike[str] | None = None,
        match: float | None = None,
        mismatch: float | None = None,
        gap_open: float | None = None,
        gap_extend: float | None = None,
        gap: float | None = None,
        gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
        gap_log: bool = False,
        adjacent_gaps: bool = True,
        gap_placement: Literal["left", "right"] = "left",
        preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
        alphabet: Literal["auto", "protein", "dna"] = "auto",
        iupac: bool = False,
        strand: Literal["plus", "minus", "both"] | None = None,
        backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
        threads: int | None = None,
        devices: str | int | Sequence[int] | None = None,
        progress: Callable[[float], None] | None = None,
        input_format: Literal[
            "auto",
            "fasta",
            "fastq",
            "lines",
            "table",
            "genbank",
            "embl",
            "uniprot",
            "stockholm",
            "clustal",
            "phylip",
            "nexus",
            "msf",
            "pir",
        ] = "auto",
    ) -> Significance:
        """Compares one pair's score with the scores of its shuffles.

        Args:
            query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
            target: One sequence, in the same forms.
            shuffles: How many shuffles to score for each pair. The default is 1000.
            tests: The number of tests from which these pairs were picked, for qvalue. For the hits of a search, it is
                the queries times the targets. The default is the number of pairs.
            exact: Score every distinct order of a short sequence, in place of random shuffles.
            shuffle: Which side to shuffle.
            null: What a shuffle keeps: the composition (permutation), that of each window, every two or three
                adjacent letters (doublet, triplet), the codons (codon), or the codons and the protein (synonymous).
                The default is permutation.
            window: The length of the windows that `null` shuffles. The default is 20.
            keep_ends: Keep this many letters in place at each end, such as a first M.
            stop_after: End a pair's test once this many shuffles reach its score.
            tail: Also estimate a p-value that is too small for the shuffles to show.
            tail_error: The standard error of log10 p at which `tail` stops.
            tail_alignments: The most alignments that `tail` may spend on a pair.
            seed: The seed of the shuffles. The same seed gives the same shuffles.
            mask: Score these stretches of both sides as X, or as N in DNA.
            profile: Read the query as a profile: a multiple alignment (Stockholm, A3M or aligned FASTA), or
                PSI-BLAST's text PSSM. Each alignment of a Stockholm file, and each file of a folder, is a query.
            translate: Read this side's DNA as protein in six frames, as blastx, tblastn and tblastx do.
            genetic_code: NCBI's number of the genetic code, for `translate` and for `null` synonymous.
            client: A dask.distributed.Client whose workers do the work.
            checkpoint: A folder in which to record finished work, and from which to resume.
            scoring: A set of scoring options, which the separate keywords override.
            mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
                gaps, and fit places the whole query within the target. The default is local.
            free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
                target-start and target-end, joined by commas.
            matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
            match: The score of two equal letters. The default is 2 for DNA.
            mismatch: The score of two unequal letters. The default is -3 for DNA.
            gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
            gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
            gap: The cost of every letter of a gap, for linear gaps.
            gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
                repeats. In Python it may also be a function of the length.
            gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
            adjacent_gaps: Whether an insertion may touch a deletion.
            gap_placement: Where a gap goes if several places score the same, as in a repeat.
            preset: Use the default mode, matrix and gap costs of another aligner.
            alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
            iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
                nothing.
            strand: Which strands of a DNA query to try. The default is both in a search, else plus.
            backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
            threads: How many CPU threads to use. The default is all cores.
            devices: The numbers of the GPUs to use, or all. The default is one GPU.
            progress: A function that is called with each further share of the job that is done.
            input_format: How to read a file that does not show its format, such as one sequence a line.

        Returns:
            The permutation test, with its p-value as `p`.

        Example:
            >>> gpualign.Aligner().significance("MKTAYIAKQRQISFVK", "MKTAYLAKQRQLSFVK", shuffles=999).p
            0.001
        """

def align(
    query: Sequences,
    target: Sequences,
    *,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Alignment:
    """Aligns one query with one target.

    Args:
        query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
        target: One sequence, in the same forms.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        One optimal alignment. `print` shows it in full.

    Example:
        >>> alignment = gpualign.align("HEAGAWGHEE", "PAWHEAE", matrix="BLOSUM50", gap=8)
        >>> alignment.score, alignment.cigar, alignment.query_aligned, alignment.target_aligned
        (28, '2=1I2=', 'AWGHE', 'AW-HE')
    """

def align_many(
    queries: Sequences,
    targets: Sequences | None = None,
    *,
    evalue: float | None = None,
    per_target: int = 1,
    bias_correction: bool = True,
    all_pairs: bool = False,
    pairs: str | os.PathLike[str] | Iterable[Any] | None = None,
    detail: Literal["score", "ends", "cigar"] = "cigar",
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Alignments:
    """Aligns query i with target i. A side with one sequence is aligned with every sequence of the other.

    Args:
        queries: Sequences, as a Database, a data frame, letters, a path, 'FILE:ID', an open file, or another
            library's record; or a list or a dict of sequences.
        targets: Sequences, in the same forms. Without them, each unordered pair of the queries is taken once, in
            the order (0, 1), (0, 2), ..., (1, 2), ...
        evalue: The highest E-value of a pair's further alignments. The default is 10 under --per-target 0, else
            no limit.
        per_target: How many local alignments to report for each pair. Each is the best that shares no aligned
            pair of letters with a better one. 0 keeps all within `evalue`.
        bias_correction: Whether biased composition, such as that of a coiled coil, may raise a protein's E-value.
        all_pairs: Pair each query with each target.
        pairs: A file that lists a query's id and a target's on each line. In Python it may also be a list of such
            pairs, a data frame, or a search's hits.
        detail: How much to compute: score, ends (which adds where each alignment ends) or cigar (everything).
        client: A dask.distributed.Client whose workers do the work.
        checkpoint: A folder in which to record finished work, and from which to resume.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        An alignment for each pair, in the order of the input.

    Example:
        >>> alignments = gpualign.align_many(["GATTACA", "ACGTACGT"], ["GATCACA", "ACGTACGT"])
        >>> [(alignment.score, alignment.cigar) for alignment in alignments]
        [(9, '3=1X3='), (16, '8=')]
        >>> gpualign.align_many(["GATTACA", "GATCACA", "GATTAC"]).scores.tolist()
        [9, 12, 7]
    """

def distance(
    query: Sequences,
    target: Sequences,
    *,
    metric: Literal["levenshtein", "hamming", "indel", "weighted"] = "levenshtein",
    max_distance: float | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> float:
    """Measures the edit distance between one query and one target.

    Args:
        query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
        target: One sequence, in the same forms.
        metric: Which edits to count. Only weighted takes a scoring.
        max_distance: The highest distance that matters, which saves work. The command leaves out the pairs beyond
            it. Python gives each of them this distance plus 1. The default is no limit.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        The distance, as an int when it is whole.

    Example:
        >>> gpualign.distance("KITTEN", "SITTING")
        3
    """

def distance_many(
    queries: Sequences,
    targets: Sequences | None = None,
    *,
    all_pairs: bool = False,
    pairs: str | os.PathLike[str] | Iterable[Any] | None = None,
    metric: Literal["levenshtein", "hamming", "indel", "weighted"] = "levenshtein",
    max_distance: float | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Array:
    """Measures the edit distance of each pair, paired as in `align_many`.

    Args:
        queries: Sequences, as a Database, a data frame, letters, a path, 'FILE:ID', an open file, or another
            library's record; or a list or a dict of sequences.
        targets: Sequences, in the same forms. Without them, each unordered pair of the queries is taken once, in
            the order (0, 1), (0, 2), ..., (1, 2), ...
        all_pairs: Pair each query with each target.
        pairs: A file that lists a query's id and a target's on each line. In Python it may also be a list of such
            pairs, a data frame, or a search's hits.
        metric: Which edits to count. Only weighted takes a scoring.
        max_distance: The highest distance that matters, which saves work. The command leaves out the pairs beyond
            it. Python gives each of them this distance plus 1. The default is no limit.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        An array with a distance for each pair. With `all_pairs`, it has a row for each query. With no targets,
        it is in the order of SciPy's condensed distance matrices.

    Example:
        >>> gpualign.distance_many(["GATTACA", "GATACA"], ["GATTACA", "CATTACA"], all_pairs=True).tolist()
        [[0, 1], [1, 2]]
    """

def domains(
    library: str | os.PathLike[str] | Iterable[Any],
    proteins: Sequences,
    *,
    cutoffs: Literal["gathering", "trusted", "noise"] | None = None,
    evalue: float = 10.0,
    database_size: int | None = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Domains:
    """Finds the domains of a library's families in proteins, with the scores of hmmsearch. It needs the hmmer extra.

    Args:
        library: HMMER's models, as a path, 'FILE:NAME', a folder, an open file, or a list of paths or of
            pyhmmer's HMMs.
        proteins: The proteins, in any form that `search` takes for its database. A file is streamed, in bounded
            memory.
        cutoffs: Report the proteins and the domains that reach these cut-offs of each model, in place of
            `evalue`. Pfam's own annotation takes gathering.
        evalue: The highest E-value of a protein whose domains are reported.
        database_size: The number of proteins in the database, for E-values. The default is its own.
        client: A dask.distributed.Client whose workers do the work.
        checkpoint: A folder in which to record finished work, and from which to resume.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        The domains, model by model. The best protein comes first, with its domains from left to right.

    Example:
        >>> found = gpualign.domains("examples/families.hmm.gz", "examples/proteins.fasta:HBA_HUMAN")
        >>> [(domain.query, domain.target) for domain in found]
        [('globin', 'HBA_HUMAN')]
    """

def dotplot(
    query: Sequences,
    target: Sequences,
    *,
    window: int | None = None,
    stringency: float | None = None,
    path: bool = False,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> DotPlot:
    """Shows where two sequences are alike. A window counts matches or, if a matrix is named, sums its scores.

    Two genomes are too large for that, so their dots are the identical letters of their local alignments.

    Args:
        query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
        target: One sequence, in the same forms.
        window: How many cells along a diagonal decide a dot. The default is 1 up to 50 letters, else 23.
        stringency: The matches in a window that make a dot or, with `matrix`, their score. The default is above
            chance.
        path: Overlay the optimal alignment.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        The dot plot. `print` shows it, `plot` draws it, and `dots()` lists its dots.

    Example:
        >>> gpualign.dotplot("GATC", "ATCG").dots().tolist()
        [[0, 3, 1], [1, 0, 1], [2, 1, 1], [3, 2, 1]]
    """

def index(
    database: str | os.PathLike[str],
    *,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Path:
    """Writes a file's packed copy, which searches read without parsing, and its .fai if its form allows one.

    Both go beside the file, or to the cache folder if they cannot.

    Args:
        database: The path of a file of sequences, or the name of a BLAST database.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        The path of the packed copy.

    Example:
        >>> gpualign.index("examples/proteins.fasta").name
        'proteins.fasta.gpualign'
    """

def iter_align(
    queries: Sequences,
    targets: Sequences | None = None,
    *,
    evalue: float | None = None,
    per_target: int = 1,
    bias_correction: bool = True,
    all_pairs: bool = False,
    pairs: str | os.PathLike[str] | Iterable[Any] | None = None,
    detail: Literal["score", "ends", "cigar"] = "cigar",
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Iterator[Alignments]:
    """Aligns as `align_many` does, but hands over the alignments as they are made, so that memory stays constant.

    Args:
        queries: Sequences, as a Database, a data frame, letters, a path, 'FILE:ID', an open file, or another
            library's record; or a list or a dict of sequences.
        targets: Sequences, in the same forms. Without them, each unordered pair of the queries is taken once, in
            the order (0, 1), (0, 2), ..., (1, 2), ...
        evalue: The highest E-value of a pair's further alignments. The default is 10 under --per-target 0, else
            no limit.
        per_target: How many local alignments to report for each pair. Each is the best that shares no aligned
            pair of letters with a better one. 0 keeps all within `evalue`.
        bias_correction: Whether biased composition, such as that of a coiled coil, may raise a protein's E-value.
        all_pairs: Pair each query with each target.
        pairs: A file that lists a query's id and a target's on each line. In Python it may also be a list of such
            pairs, a data frame, or a search's hits.
        detail: How much to compute: score, ends (which adds where each alignment ends) or cigar (everything).
        client: A dask.distributed.Client whose workers do the work.
        checkpoint: A folder in which to record finished work, and from which to resume.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        An iterator of batches of alignments, in the order of the input.

    Example:
        >>> batches = gpualign.iter_align("examples/globins.fasta", "examples/proteins.fasta", all_pairs=True)
        >>> sum(len(alignments) for alignments in batches)
        700
    """

def iter_search(
    queries: Sequences,
    database: Sequences,
    *,
    top: int = 100,
    evalue: float = 10.0,
    database_size: int | None = None,
    reciprocal: bool = False,
    sort: Literal["evalue", "score"] = "evalue",
    adjust_composition: bool = False,
    shuffles: int | None = None,
    method: Literal["exact", "gapless", "blast", "fasta", "seeds"] = "exact",
    ktup: int | None = None,
    mask_seeds_only: bool = False,
    per_target: int = 1,
    bias_correction: bool = True,
    max_mismatches: int | None = None,
    max_edits: int | None = None,
    sensitive: bool = False,
    iterations: int = 1,
    inclusion_evalue: float = 0.001,
    save_profile: str | os.PathLike[str] | None = None,
    min_identity: float = 0.0,
    min_length: int = 0,
    min_query_coverage: float = 0.0,
    min_target_coverage: float = 0.0,
    no_self_hits: bool = False,
    xdrop: float | None = None,
    one_hit: bool = False,
    word_size: int | None = None,
    threshold: float | None = None,
    shuffle: Literal["target", "query", "both"] = "target",
    null: Literal["permutation", "window", "doublet", "triplet", "codon", "synonymous"] | None = None,
    window: int | None = None,
    keep_ends: int = 0,
    stop_after: int | None = None,
    tail: bool = False,
    tail_error: float = 0.5,
    tail_alignments: int = 100000000,
    seed: int = 0,
    detail: Literal["score", "ends", "cigar"] = "cigar",
    mask: Literal["low-complexity", "lowercase"] | None = None,
    profile: bool = False,
    translate: Literal["query", "target", "both"] | None = None,
    genetic_code: int = 1,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Iterator[Alignments]:
    """Searches as `search` does, but hands over the hits as they are found, so that memory stays constant.

    Args:
        queries: Sequences, as a Database, a data frame, letters, a path, 'FILE:ID', an open file, or another
            library's record; or a list or a dict of sequences.
        database: The sequences to search, in the same forms. A file is streamed, in bounded memory.
        top: How many targets to keep for each query. 0 keeps all.
        evalue: The highest E-value to keep. inf keeps all.
        database_size: The size of the database for E-values: its sequences if it is protein, and its letters if
            it is DNA. The default is its own.
        reciprocal: Keep only the pairs in which each is the other's best hit. Of equal hits, the first wins.
        sort: What to rank the hits by.
        adjust_composition: Correct the E-values of DNA for biased composition, by shuffling each hit's target.
            Those of proteins are corrected anyway.
        shuffles: Add a permutation test of each hit, with this many shuffles.
        method: exact scores every target. The others first pick the promising ones, and miss some weak hits.
            gapless suits a few proteins, seeds many, and blast DNA.
        ktup: For fasta, the length of a word. The default is 2 for protein, 6 for DNA, less for a short query.
        mask_seeds_only: Find no words in the stretches of `mask`, but score their letters as they are.
        per_target: How many local alignments to report for each pair. Each is the best that shares no aligned
            pair of letters with a better one. 0 keeps all within `evalue`.
        bias_correction: Whether biased composition, such as that of a coiled coil, may raise a protein's E-value.
        max_mismatches: Report every site at which the whole query lies with at most this many substitutions.
            `top`, `evalue` and `per_target` then limit the sites only if they are given.
        max_edits: As `max_mismatches`, but an inserted or a deleted letter may count as one of them.
        sensitive: Rank proteins by the sum over all their local alignments, which finds more distant relatives.
            The default scoring becomes PFASUM43R, with gaps of 16 and 1.
        iterations: Search up to this many times, each time with a profile of the hits of the round before.
        inclusion_evalue: The highest E-value of a hit that enters a profile.
        save_profile: Write the last round's profile to this file, as a text PSSM.
        min_identity: The lowest identity of a hit, as a percentage. Only each target's best alignment is tested:
            add `per_target` 0 to test its others too.
        min_length: The fewest columns in the alignment of a hit, gaps included.
        min_query_coverage: The least percentage of the query that a hit spans.
        min_target_coverage: The least percentage of the target that a hit spans.
        no_self_hits: Drop a target that has the query's id and letters.
        xdrop: For blast, the fall in score that ends an extension. The default is 16 in BLOSUM62.
        one_hit: For blast, extend from every word hit, and not only from two on a diagonal.
        word_size: For blast, the length of a word. The default is 3 for protein, 11 for DNA, less for a short
            query.
        threshold: For blast, the lowest score of a word that counts as a hit. The default is 11 in BLOSUM62,
            identical words for DNA.
        shuffle: Which side to shuffle.
        null: What a shuffle keeps: the composition (permutation), that of each window, every two or three
            adjacent letters (doublet, triplet), the codons (codon), or the codons and the protein (synonymous).
            The default is permutation.
        window: The length of the windows that `null` shuffles. The default is 20.
        keep_ends: Keep this many letters in place at each end, such as a first M.
        stop_after: End a pair's test once this many shuffles reach its score.
        tail: Also estimate a p-value that is too small for the shuffles to show.
        tail_error: The standard error of log10 p at which `tail` stops.
        tail_alignments: The most alignments that `tail` may spend on a pair.
        seed: The seed of the shuffles. The same seed gives the same shuffles.
        detail: How much to compute: score, ends (which adds where each alignment ends) or cigar (everything).
        mask: Score these stretches of both sides as X, or as N in DNA.
        profile: Read the query as a profile: a multiple alignment (Stockholm, A3M or aligned FASTA), or
            PSI-BLAST's text PSSM. Each alignment of a Stockholm file, and each file of a folder, is a query.
        translate: Read this side's DNA as protein in six frames, as blastx, tblastn and tblastx do.
        genetic_code: NCBI's number of the genetic code, for `translate` and for `null` synonymous.
        client: A dask.distributed.Client whose workers do the work.
        checkpoint: A folder in which to record finished work, and from which to resume.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        An iterator of batches of hits, in the order of the queries. A batch may be empty.

    Example:
        >>> batches = gpualign.iter_search("examples/globins.fasta", "examples/proteins.fasta", top=2)
        >>> sum(len(hits) for hits in batches)
        14
    """

def iter_significance(
    queries: Sequences,
    targets: Sequences | None = None,
    *,
    fdr: float | None = None,
    all_pairs: bool = False,
    pairs: str | os.PathLike[str] | Iterable[Any] | None = None,
    shuffles: int | None = None,
    tests: int | None = None,
    exact: bool = False,
    shuffle: Literal["target", "query", "both"] = "target",
    null: Literal["permutation", "window", "doublet", "triplet", "codon", "synonymous"] | None = None,
    window: int | None = None,
    keep_ends: int = 0,
    stop_after: int | None = None,
    tail: bool = False,
    tail_error: float = 0.5,
    tail_alignments: int = 100000000,
    seed: int = 0,
    mask: Literal["low-complexity", "lowercase"] | None = None,
    profile: bool = False,
    translate: Literal["query", "target", "both"] | None = None,
    genetic_code: int = 1,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Iterator[Significances]:
    """Tests as `significance_many` does, but hands over the tests as they end, so that memory stays constant.

    Args:
        queries: Sequences, as a Database, a data frame, letters, a path, 'FILE:ID', an open file, or another
            library's record; or a list or a dict of sequences.
        targets: Sequences, in the same forms. Without them, each unordered pair of the queries is taken once, in
            the order (0, 1), (0, 2), ..., (1, 2), ...
        fdr: Keep only the pairs that pass at this false discovery rate, such as 0.05, and shuffle each only until
            it is decided. `shuffles` is then a cap, and there is none by default.
        all_pairs: Pair each query with each target.
        pairs: A file that lists a query's id and a target's on each line. In Python it may also be a list of such
            pairs, a data frame, or a search's hits.
        shuffles: How many shuffles to score for each pair. The default is 1000.
        tests: The number of tests from which these pairs were picked, for qvalue. For the hits of a search, it is
            the queries times the targets. The default is the number of pairs.
        exact: Score every distinct order of a short sequence, in place of random shuffles.
        shuffle: Which side to shuffle.
        null: What a shuffle keeps: the composition (permutation), that of each window, every two or three
            adjacent letters (doublet, triplet), the codons (codon), or the codons and the protein (synonymous).
            The default is permutation.
        window: The length of the windows that `null` shuffles. The default is 20.
        keep_ends: Keep this many letters in place at each end, such as a first M.
        stop_after: End a pair's test once this many shuffles reach its score.
        tail: Also estimate a p-value that is too small for the shuffles to show.
        tail_error: The standard error of log10 p at which `tail` stops.
        tail_alignments: The most alignments that `tail` may spend on a pair.
        seed: The seed of the shuffles. The same seed gives the same shuffles.
        mask: Score these stretches of both sides as X, or as N in DNA.
        profile: Read the query as a profile: a multiple alignment (Stockholm, A3M or aligned FASTA), or
            PSI-BLAST's text PSSM. Each alignment of a Stockholm file, and each file of a folder, is a query.
        translate: Read this side's DNA as protein in six frames, as blastx, tblastn and tblastx do.
        genetic_code: NCBI's number of the genetic code, for `translate` and for `null` synonymous.
        client: A dask.distributed.Client whose workers do the work.
        checkpoint: A folder in which to record finished work, and from which to resume.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        An iterator of batches of tests, in the order of the input. `qvalue` is None, since it depends on every pair.
        With `fdr`, the pairs that pass come once all are decided, and they have a `qvalue`.

    Example:
        >>> batches = gpualign.iter_significance("examples/globins.fasta", shuffles=99)
        >>> sum(len(tests) for tests in batches)
        21
    """

def neighbourhood(
    word: str,
    threshold: float,
    *,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> dict[str, float]:
    """Lists the words that BLAST would take for hits of one word. It is a protein unless the options say otherwise.

    Args:
        word: A word of 1 to 12 letters.
        threshold: The lowest score that a neighbour may have.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        Each such word of standard letters with its score, best first.

    Example:
        >>> gpualign.neighbourhood("QL", 8, matrix="PAM120")
        {'QL': 11, 'QM': 9, 'HL': 8}
    """

def optimal_alignments(
    query: Sequences,
    target: Sequences,
    *,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Iterator[Alignment]:
    """Lists every optimal alignment of one pair, each once.

    Args:
        query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
        target: One sequence, in the same forms.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        An iterator that makes them as they are asked for. The first is the one that `align` gives.

    Example:
        >>> [each.target_aligned for each in gpualign.optimal_alignments("GAAT", "GAT", mode="global")]
        ['G-AT', 'GA-T']
    """

def optimal_count(
    query: Sequences,
    target: Sequences,
    *,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> int:
    """Counts the optimal alignments of one pair, without listing them.

    Args:
        query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
        target: One sequence, in the same forms.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        Their exact number.

    Example:
        >>> gpualign.optimal_count("GAAT", "GAT", mode="global")
        2
    """

def rescore(
    aligned: Sequences,
    *,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Rescorings:
    """Scores alignments that you have, beside the optimum of their sequences.

    Args:
        aligned: Rows with - for gaps, as a list or an aligned file. They are taken two by two, the query first.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        A result for each two rows.

    Example:
        >>> (given,) = gpualign.rescore(["GATTACA-", "GATTAC-A"], mode="global")
        >>> given.score, given.optimum
        (-2, 14)
    """

def score_matrix(
    queries: Sequences,
    targets: Sequences,
    *,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Array:
    """Scores every query against every target.

    Args:
        queries: Sequences, as a Database, a data frame, letters, a path, 'FILE:ID', an open file, or another
            library's record; or a list or a dict of sequences.
        targets: Sequences, in the same forms.
        client: A dask.distributed.Client whose workers do the work.
        checkpoint: A folder in which to record finished work, and from which to resume.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        A NumPy array with a row for each query and a column for each target.

    Example:
        >>> gpualign.score_matrix(["HEAGAWGHEE", "PAWHEAE"], "PAWHEAE").tolist()
        [[17], [44]]
    """

def score_table(
    query: Sequences,
    target: Sequences,
    *,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> ScoreTable:
    """Fills the whole dynamic-programming table of one pair.

    Args:
        query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
        target: One sequence, in the same forms.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        The table, with its arrows and the path of its alignment. `print` shows it, and `plot` draws it.

    Example:
        >>> gpualign.score_table("GA", "GA", match=1, mismatch=-1, gap=1).scores.tolist()
        [[0.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 2.0]]
    """

def search(
    queries: Sequences,
    database: Sequences,
    *,
    top: int = 100,
    evalue: float = 10.0,
    database_size: int | None = None,
    reciprocal: bool = False,
    sort: Literal["evalue", "score"] = "evalue",
    adjust_composition: bool = False,
    shuffles: int | None = None,
    method: Literal["exact", "gapless", "blast", "fasta", "seeds"] = "exact",
    ktup: int | None = None,
    mask_seeds_only: bool = False,
    per_target: int = 1,
    bias_correction: bool = True,
    max_mismatches: int | None = None,
    max_edits: int | None = None,
    sensitive: bool = False,
    iterations: int = 1,
    inclusion_evalue: float = 0.001,
    save_profile: str | os.PathLike[str] | None = None,
    min_identity: float = 0.0,
    min_length: int = 0,
    min_query_coverage: float = 0.0,
    min_target_coverage: float = 0.0,
    no_self_hits: bool = False,
    xdrop: float | None = None,
    one_hit: bool = False,
    word_size: int | None = None,
    threshold: float | None = None,
    shuffle: Literal["target", "query", "both"] = "target",
    null: Literal["permutation", "window", "doublet", "triplet", "codon", "synonymous"] | None = None,
    window: int | None = None,
    keep_ends: int = 0,
    stop_after: int | None = None,
    tail: bool = False,
    tail_error: float = 0.5,
    tail_alignments: int = 100000000,
    seed: int = 0,
    detail: Literal["score", "ends", "cigar"] = "cigar",
    mask: Literal["low-complexity", "lowercase"] | None = None,
    profile: bool = False,
    translate: Literal["query", "target", "both"] | None = None,
    genetic_code: int = 1,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Alignments:
    """Ranks the database for each query, and aligns the best hits.

    Args:
        queries: Sequences, as a Database, a data frame, letters, a path, 'FILE:ID', an open file, or another
            library's record; or a list or a dict of sequences.
        database: The sequences to search, in the same forms. A file is streamed, in bounded memory.
        top: How many targets to keep for each query. 0 keeps all.
        evalue: The highest E-value to keep. inf keeps all.
        database_size: The size of the database for E-values: its sequences if it is protein, and its letters if
            it is DNA. The default is its own.
        reciprocal: Keep only the pairs in which each is the other's best hit. Of equal hits, the first wins.
        sort: What to rank the hits by.
        adjust_composition: Correct the E-values of DNA for biased composition, by shuffling each hit's target.
            Those of proteins are corrected anyway.
        shuffles: Add a permutation test of each hit, with this many shuffles.
        method: exact scores every target. The others first pick the promising ones, and miss some weak hits.
            gapless suits a few proteins, seeds many, and blast DNA.
        ktup: For fasta, the length of a word. The default is 2 for protein, 6 for DNA, less for a short query.
        mask_seeds_only: Find no words in the stretches of `mask`, but score their letters as they are.
        per_target: How many local alignments to report for each pair. Each is the best that shares no aligned
            pair of letters with a better one. 0 keeps all within `evalue`.
        bias_correction: Whether biased composition, such as that of a coiled coil, may raise a protein's E-value.
        max_mismatches: Report every site at which the whole query lies with at most this many substitutions.
            `top`, `evalue` and `per_target` then limit the sites only if they are given.
        max_edits: As `max_mismatches`, but an inserted or a deleted letter may count as one of them.
        sensitive: Rank proteins by the sum over all their local alignments, which finds more distant relatives.
            The default scoring becomes PFASUM43R, with gaps of 16 and 1.
        iterations: Search up to this many times, each time with a profile of the hits of the round before.
        inclusion_evalue: The highest E-value of a hit that enters a profile.
        save_profile: Write the last round's profile to this file, as a text PSSM.
        min_identity: The lowest identity of a hit, as a percentage. Only each target's best alignment is tested:
            add `per_target` 0 to test its others too.
        min_length: The fewest columns in the alignment of a hit, gaps included.
        min_query_coverage: The least percentage of the query that a hit spans.
        min_target_coverage: The least percentage of the target that a hit spans.
        no_self_hits: Drop a target that has the query's id and letters.
        xdrop: For blast, the fall in score that ends an extension. The default is 16 in BLOSUM62.
        one_hit: For blast, extend from every word hit, and not only from two on a diagonal.
        word_size: For blast, the length of a word. The default is 3 for protein, 11 for DNA, less for a short
            query.
        threshold: For blast, the lowest score of a word that counts as a hit. The default is 11 in BLOSUM62,
            identical words for DNA.
        shuffle: Which side to shuffle.
        null: What a shuffle keeps: the composition (permutation), that of each window, every two or three
            adjacent letters (doublet, triplet), the codons (codon), or the codons and the protein (synonymous).
            The default is permutation.
        window: The length of the windows that `null` shuffles. The default is 20.
        keep_ends: Keep this many letters in place at each end, such as a first M.
        stop_after: End a pair's test once this many shuffles reach its score.
        tail: Also estimate a p-value that is too small for the shuffles to show.
        tail_error: The standard error of log10 p at which `tail` stops.
        tail_alignments: The most alignments that `tail` may spend on a pair.
        seed: The seed of the shuffles. The same seed gives the same shuffles.
        detail: How much to compute: score, ends (which adds where each alignment ends) or cigar (everything).
        mask: Score these stretches of both sides as X, or as N in DNA.
        profile: Read the query as a profile: a multiple alignment (Stockholm, A3M or aligned FASTA), or
            PSI-BLAST's text PSSM. Each alignment of a Stockholm file, and each file of a folder, is a query.
        translate: Read this side's DNA as protein in six frames, as blastx, tblastn and tblastx do.
        genetic_code: NCBI's number of the genetic code, for `translate` and for `null` synonymous.
        client: A dask.distributed.Client whose workers do the work.
        checkpoint: A folder in which to record finished work, and from which to resume.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        The hits, query by query and best first, with `evalue` and `bits` beside the columns of an alignment.

    Example:
        >>> hits = gpualign.search("examples/globins.fasta:HBA_HUMAN", "examples/globins.fasta", evalue=1e-20)
        >>> [(hit.target, hit.score) for hit in hits[hits.scores > 300]]
        [('HBA_HUMAN', 728), ('HBA_HORSE', 643)]
    """

def segment_pairs(
    query: Sequences,
    target: Sequences,
    *,
    xdrop: float | None = None,
    one_hit: bool = False,
    word_size: int | None = None,
    threshold: float | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Array:
    """Extends the word hits of one pair without gaps, as BLAST does.

    Args:
        query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
        target: One sequence, in the same forms.
        xdrop: For blast, the fall in score that ends an extension. The default is 16 in BLOSUM62.
        one_hit: For blast, extend from every word hit, and not only from two on a diagonal.
        word_size: For blast, the length of a word. The default is 3 for protein, 11 for DNA, less for a short
            query.
        threshold: For blast, the lowest score of a word that counts as a hit. The default is 11 in BLOSUM62,
            identical words for DNA.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        A record array of query_start, target_start, length and score, best first.

    Example:
        >>> gpualign.segment_pairs("HEAGAWGHEE", "PAWHEAE")[0].tolist()
        (0, 3, 3, 17)
    """

def significance(
    query: Sequences,
    target: Sequences,
    *,
    shuffles: int | None = None,
    tests: int | None = None,
    exact: bool = False,
    shuffle: Literal["target", "query", "both"] = "target",
    null: Literal["permutation", "window", "doublet", "triplet", "codon", "synonymous"] | None = None,
    window: int | None = None,
    keep_ends: int = 0,
    stop_after: int | None = None,
    tail: bool = False,
    tail_error: float = 0.5,
    tail_alignments: int = 100000000,
    seed: int = 0,
    mask: Literal["low-complexity", "lowercase"] | None = None,
    profile: bool = False,
    translate: Literal["query", "target", "both"] | None = None,
    genetic_code: int = 1,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Significance:
    """Compares one pair's score with the scores of its shuffles.

    Args:
        query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
        target: One sequence, in the same forms.
        shuffles: How many shuffles to score for each pair. The default is 1000.
        tests: The number of tests from which these pairs were picked, for qvalue. For the hits of a search, it is
            the queries times the targets. The default is the number of pairs.
        exact: Score every distinct order of a short sequence, in place of random shuffles.
        shuffle: Which side to shuffle.
        null: What a shuffle keeps: the composition (permutation), that of each window, every two or three
            adjacent letters (doublet, triplet), the codons (codon), or the codons and the protein (synonymous).
            The default is permutation.
        window: The length of the windows that `null` shuffles. The default is 20.
        keep_ends: Keep this many letters in place at each end, such as a first M.
        stop_after: End a pair's test once this many shuffles reach its score.
        tail: Also estimate a p-value that is too small for the shuffles to show.
        tail_error: The standard error of log10 p at which `tail` stops.
        tail_alignments: The most alignments that `tail` may spend on a pair.
        seed: The seed of the shuffles. The same seed gives the same shuffles.
        mask: Score these stretches of both sides as X, or as N in DNA.
        profile: Read the query as a profile: a multiple alignment (Stockholm, A3M or aligned FASTA), or
            PSI-BLAST's text PSSM. Each alignment of a Stockholm file, and each file of a folder, is a query.
        translate: Read this side's DNA as protein in six frames, as blastx, tblastn and tblastx do.
        genetic_code: NCBI's number of the genetic code, for `translate` and for `null` synonymous.
        client: A dask.distributed.Client whose workers do the work.
        checkpoint: A folder in which to record finished work, and from which to resume.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        The permutation test, with its p-value as `p`. `print` shows it in full.

    Example:
        >>> test = gpualign.significance("MKTAYIAKQRQISFVK", "MKTAYLAKQRQLSFVK", shuffles=999)
        >>> test.exceed, test.p
        (0, 0.001)
    """

def significance_many(
    queries: Sequences,
    targets: Sequences | None = None,
    *,
    fdr: float | None = None,
    all_pairs: bool = False,
    pairs: str | os.PathLike[str] | Iterable[Any] | None = None,
    shuffles: int | None = None,
    tests: int | None = None,
    exact: bool = False,
    shuffle: Literal["target", "query", "both"] = "target",
    null: Literal["permutation", "window", "doublet", "triplet", "codon", "synonymous"] | None = None,
    window: int | None = None,
    keep_ends: int = 0,
    stop_after: int | None = None,
    tail: bool = False,
    tail_error: float = 0.5,
    tail_alignments: int = 100000000,
    seed: int = 0,
    mask: Literal["low-complexity", "lowercase"] | None = None,
    profile: bool = False,
    translate: Literal["query", "target", "both"] | None = None,
    genetic_code: int = 1,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Significances:
    """Runs a permutation test for each pair, paired as in `align_many`.

    Args:
        queries: Sequences, as a Database, a data frame, letters, a path, 'FILE:ID', an open file, or another
            library's record; or a list or a dict of sequences.
        targets: Sequences, in the same forms. Without them, each unordered pair of the queries is taken once, in
            the order (0, 1), (0, 2), ..., (1, 2), ...
        fdr: Keep only the pairs that pass at this false discovery rate, such as 0.05, and shuffle each only until
            it is decided. `shuffles` is then a cap, and there is none by default.
        all_pairs: Pair each query with each target.
        pairs: A file that lists a query's id and a target's on each line. In Python it may also be a list of such
            pairs, a data frame, or a search's hits.
        shuffles: How many shuffles to score for each pair. The default is 1000.
        tests: The number of tests from which these pairs were picked, for qvalue. For the hits of a search, it is
            the queries times the targets. The default is the number of pairs.
        exact: Score every distinct order of a short sequence, in place of random shuffles.
        shuffle: Which side to shuffle.
        null: What a shuffle keeps: the composition (permutation), that of each window, every two or three
            adjacent letters (doublet, triplet), the codons (codon), or the codons and the protein (synonymous).
            The default is permutation.
        window: The length of the windows that `null` shuffles. The default is 20.
        keep_ends: Keep this many letters in place at each end, such as a first M.
        stop_after: End a pair's test once this many shuffles reach its score.
        tail: Also estimate a p-value that is too small for the shuffles to show.
        tail_error: The standard error of log10 p at which `tail` stops.
        tail_alignments: The most alignments that `tail` may spend on a pair.
        seed: The seed of the shuffles. The same seed gives the same shuffles.
        mask: Score these stretches of both sides as X, or as N in DNA.
        profile: Read the query as a profile: a multiple alignment (Stockholm, A3M or aligned FASTA), or
            PSI-BLAST's text PSSM. Each alignment of a Stockholm file, and each file of a folder, is a query.
        translate: Read this side's DNA as protein in six frames, as blastx, tblastn and tblastx do.
        genetic_code: NCBI's number of the genetic code, for `translate` and for `null` synonymous.
        client: A dask.distributed.Client whose workers do the work.
        checkpoint: A folder in which to record finished work, and from which to resume.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        A test for each pair, with q-values across them all. With `fdr`, only the pairs that pass are there.

    Example:
        >>> tests = gpualign.significance_many("MKTAYIAKQRQISFVK", ["MKTAYLAKQRQLSFVK", "WWWW"], shuffles=999)
        >>> tests.column("p").tolist()
        [0.001, 1.0]
    """

def word_hits(
    query: Sequences,
    target: Sequences,
    *,
    word_size: int | None = None,
    threshold: float | None = None,
    scoring: Scoring | None = None,
    mode: Literal["local", "global", "overlap", "fit"] | None = None,
    free_ends: str | Sequence[Literal["query-start", "query-end", "target-start", "target-end"]] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap: float | None = None,
    gap_costs: Sequence[float] | Callable[[int], float] | str | os.PathLike[str] | None = None,
    gap_log: bool = False,
    adjacent_gaps: bool = True,
    gap_placement: Literal["left", "right"] = "left",
    preset: Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"] | None = None,
    alphabet: Literal["auto", "protein", "dna"] = "auto",
    iupac: bool = False,
    strand: Literal["plus", "minus", "both"] | None = None,
    backend: Literal["auto", "cuda", "cpu", "numpy"] = "auto",
    threads: int | None = None,
    devices: str | int | Sequence[int] | None = None,
    progress: Callable[[float], None] | None = None,
    input_format: Literal[
        "auto",
        "fasta",
        "fastq",
        "lines",
        "table",
        "genbank",
        "embl",
        "uniprot",
        "stockholm",
        "clustal",
        "phylip",
        "nexus",
        "msf",
        "pir",
    ] = "auto",
) -> Array:
    """Finds where a word of the target is in the neighbourhood of a word of the query.

    Args:
        query: One sequence, as letters, a path, 'FILE:ID', an open file, or another library's record.
        target: One sequence, in the same forms.
        word_size: For blast, the length of a word. The default is 3 for protein, 11 for DNA, less for a short
            query.
        threshold: For blast, the lowest score of a word that counts as a hit. The default is 11 in BLOSUM62,
            identical words for DNA.
        scoring: A set of scoring options, which the separate keywords override.
        mode: local aligns the best stretches, and global the whole sequences. overlap is global with free end
            gaps, and fit places the whole query within the target. The default is local.
        free_ends: Align globally, but let these overhangs cost nothing: any of query-start, query-end,
            target-start and target-end, joined by commas.
        matrix: A built-in substitution matrix, or a file in NCBI's format. The default is BLOSUM62 for protein.
        match: The score of two equal letters. The default is 2 for DNA.
        mismatch: The score of two unequal letters. The default is -3 for DNA.
        gap_open: The cost of a gap's first letter. The default is 12 for protein, 7 for DNA.
        gap_extend: The cost of each further letter of a gap. The default is 1 for protein, 2 for DNA.
        gap: The cost of every letter of a gap, for linear gaps.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, or a file of them. Past the end, the last step
            repeats. In Python it may also be a function of the length.
        gap_log: Make a gap of length k cost `gap_open` plus `gap_extend` times ln(k).
        adjacent_gaps: Whether an insertion may touch a deletion.
        gap_placement: Where a gap goes if several places score the same, as in a repeat.
        preset: Use the default mode, matrix and gap costs of another aligner.
        alphabet: Whether the letters are DNA or protein. auto goes by the matrix, or else by the letters.
        iupac: In DNA, let an ambiguity code match each base that it stands for. An N in a target still matches
            nothing.
        strand: Which strands of a DNA query to try. The default is both in a search, else plus.
        backend: Where to compute. auto takes a GPU for large jobs. Results are the same on each.
        threads: How many CPU threads to use. The default is all cores.
        devices: The numbers of the GPUs to use, or all. The default is one GPU.
        progress: A function that is called with each further share of the job that is done.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Returns:
        An array with a row for each hit: its start in the query, and its start in the target.

    Example:
        >>> gpualign.word_hits("HEAGAWGHEE", "PAWHEAE", word_size=3, threshold=17).tolist()
        [[0, 3]]
    """

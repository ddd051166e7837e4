"""Refuses the options of BLAST and hmmsearch, and names ours.

BLAST's have one dash, so the parser would read `-out hits` as `-o ut`, and a further input.
"""

from collections.abc import Sequence

from gpualign.model.errors import InputError

_GAPS = "--gap-open and --gap-extend, where --gap-open is the sum of BLAST's -gapopen and -gapextend"
_OURS = {
    "query": "the first argument, as in `gpualign search QUERY DATABASE`",
    "db": "the second argument, as in `gpualign search QUERY DATABASE`",
    "subject": "the second argument, as in `gpualign search QUERY DATABASE`",
    "in": "the argument, as in `gpualign index DATABASE`",
    "out": "-o or --output",
    "output": "-o or --output",
    "outfmt": "--outfmt",
    "evalue": "--evalue",
    "num_threads": "--threads",
    "max_target_seqs": "--top",
    "num_alignments": "--top",
    "num_descriptions": "--top",
    "max_hsps": "--per-target",
    "perc_identity": "--min-identity",
    "qcov_hsp_perc": "--min-query-coverage",
    "matrix": "--matrix",
    "reward": "--match",
    "penalty": "--mismatch",
    "gapopen": _GAPS,
    "gapextend": _GAPS,
    "task": "--method and --preset",
    "word_size": "--word-size, with --method blast",
    "threshold": "--threshold, with --method blast",
    "xdrop_ungap": "--xdrop, with --method blast",
    "window_size": "--one-hit in place of a window of 0",
    "strand": "--strand",
    "query_gencode": "--genetic-code",
    "db_gencode": "--genetic-code",
    "dbsize": "--database-size",
    "dbtype": "--alphabet, if the letters do not show it",
    "seg": "--mask low-complexity",
    "dust": "--mask low-complexity",
    "lcase_masking": "--mask lowercase",
    "soft_masking": "--mask-seeds-only",
    "comp_based_stats": "--no-bias-correction for 0, and nothing otherwise",
    "query_loc": "FILE:ID:START-END",
    "subject_loc": "FILE:ID:START-END",
    "sorthits": "--sort",
    "num_iterations": "--iterations",
    "inclusion_ethresh": "--inclusion-evalue",
    "in_msa": "the alignment as QUERY, with --profile",
    "in_pssm": "an ASCII PSSM as QUERY, with --profile",
    "out_ascii_pssm": "--save-profile",
    "out_pssm": "--save-profile",
    "optimal": "--optimal",
    "help": "--help",
    "version": "`gpualign --version`",
}
_OURS_FOR_HMMSEARCH = {
    "-E": "--evalue",
    "-Z": "--database-size",
    "--cpu": "--threads",
    "--cut_ga": "--cutoffs gathering",
    "--cut_tc": "--cutoffs trusted",
    "--cut_nc": "--cutoffs noise",
    "--domtblout": "--format domtblout -o FILE",
    "--tblout": "--format tblout -o FILE",
}
_WITHOUT_A_COUNTERPART = """
    best_hit_overhang best_hit_score_edge blastdb_version culling_limit db_hard_mask db_soft_mask
    domain_inclusion_ethresh entrez_query export_search_strategy filtering_db gap_trigger gi_mask gi_mask_name gilist
    hash_index html ignore_msa_master import_search_strategy index_name input_type ipglist line_length logfile mask_data
    mask_desc mask_id max_file_sz max_intron_length min_raw_gapped_score msa_master_idx mt_mode negative_gilist
    negative_ipglist negative_seqidlist negative_taxidlist negative_taxids no_greedy no_taxid_expansion
    off_diagonal_range oid_masks parse_deflines parse_seqids phi_pattern pseudocount remote rpsdb save_each_pssm
    save_pssm_after_last_round searchsp seqidlist show_domain_hits show_gis sorthsps subject_besthit sum_stats taxid
    taxid_map taxidlist taxids template_length template_type title ungapped use_index use_sw_tback window_masker_db
    window_masker_taxid xdrop_gap xdrop_gap_final
""".split()  # noqa: SIM905


def refuse_blast_options(arguments: Sequence[str]) -> None:
    for before, argument in zip(["", *arguments], arguments, strict=False):
        if argument == "--":
            return
        if not argument.startswith("-") or before in ("-o", "--output"):
            continue
        if arguments[0] == "domains" and argument in _OURS_FOR_HMMSEARCH:
            raise InputError(f"{argument} is an option of hmmsearch: give {_OURS_FOR_HMMSEARCH[argument]}")
        name = argument[1:].partition("=")[0].partition(" ")[0]
        if name in _OURS:
            raise InputError(f"-{name} is not an option of gpualign: give {_OURS[name]}")
        if name in _WITHOUT_A_COUNTERPART:
            raise InputError(f"-{name} is an option of BLAST, and gpualign has none like it: drop it")
        if name.startswith("out"):
            raise InputError(f"-{name} is not an option of gpualign: give -o FILE, or --outfmt")

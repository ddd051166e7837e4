"""A small command line for each way in which work is cut into units."""

from tests.support import GLOBINS, PROTEINS, ROOT

SHORT = f"{GLOBINS}:HBA_HUMAN:1-25"
JOBS = {
    "search": ["search", GLOBINS, PROTEINS, "--format", "tsv", "--top", 5],
    "rounds": ["search", GLOBINS, PROTEINS, "--top", 5, "--iterations", 2, "--sensitive", "--method", "gapless"],
    "domains": ["domains", ROOT / "examples" / "families.hmm.gz", PROTEINS],
    "align": ["align", GLOBINS, GLOBINS, "--all", "--format", "tsv"],
    "scores": ["align", SHORT, PROTEINS, "--columns", "target,score"],
    "significance": ["significance", SHORT, GLOBINS, "--shuffles", 600, "--format", "tsv"],
    "fdr": ["significance", SHORT, GLOBINS, "--fdr", 0.02, "--columns", "target,shuffles,exceed,p,qvalue,z"],
    "stopping": ["significance", SHORT, GLOBINS, "--shuffles", 3000, "--stop-after", 3, "--format", "tsv"],
}

"""The domains command as a function."""

from gpualign.families.plan import plan_domains
from gpualign.families.results import DOMAIN_OUTPUT, Domains
from gpualign.options.signatures import with_keywords
from gpualign.options.table import DomainOptions
from gpualign.seqio.hmm_library import Library
from gpualign.seqio.inputs import Sequences


@with_keywords(
    library="HMMER's models, as a path, 'FILE:NAME', a folder, an open file, or a list of paths or of pyhmmer's HMMs.",
    proteins="The proteins, in any form that `search` takes for its database. A file is streamed, in bounded memory.",
)
def domains(library: Library, proteins: Sequences, options: DomainOptions) -> Domains:
    """Finds the domains of a library's families in proteins, with the scores of hmmsearch. It needs the hmmer extra.

    Returns:
        The domains, model by model. The best protein comes first, with its domains from left to right.

    Example:
        >>> found = gpualign.domains("examples/families.hmm.gz", "examples/proteins.fasta:HBA_HUMAN")
        >>> [(domain.query, domain.target) for domain in found]
        [('globin', 'HBA_HUMAN')]
    """
    plan = plan_domains(library, proteins, options)
    return Domains(plan.run(), plan.job.completed(DOMAIN_OUTPUT))

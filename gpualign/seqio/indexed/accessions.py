"""The shorter names by which an id is known."""


def accessions_in(name: bytes) -> list[bytes]:
    """Returns P69905 and HBA_HUMAN for sp|P69905|HBA_HUMAN, and NM_000518 for NM_000518.5."""
    fields = [field for field in name.split(b"|")[1:] if field]
    parts = (field.rpartition(b".") for field in fields or [name])
    return list(dict.fromkeys(fields + [stem for stem, _, version in parts if stem and version.isdigit()]))

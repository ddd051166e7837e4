"""Fits the constants of --sensitive to SCOP40's domains, starting from those of gpualign/evalues/constants.toml."""

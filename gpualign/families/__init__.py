"""The domains of proteins, from a library of HMMER's models. Our kernels pick the pairs, and HMMER scores them."""

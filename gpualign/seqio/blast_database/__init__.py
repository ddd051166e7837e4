"""BLAST databases, which are read through NCBI's blastdbcmd."""

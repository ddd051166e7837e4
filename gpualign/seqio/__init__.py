"""Reading sequences, matrices and pair lists."""

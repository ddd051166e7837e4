"""One module for each kind of sequence file, and `reader`, which tells them apart."""

"""What is done to each side before it is scored: translation, masking, and the scores of a profile."""

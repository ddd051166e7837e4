"""What `gpualign doctor` tests and times."""

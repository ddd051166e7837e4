"""gpualign beside its peers: each in turn in one run, with their scores checked equal."""

import sys

from scripts.tools.fit_constants import best_alignments, command

if sys.argv[1:2] == ["best"]:
    best_alignments.main(sys.argv[2:])
else:
    command.main()

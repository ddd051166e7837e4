from scripts.tools.accuracy.command import main

main()

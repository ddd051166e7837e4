from scripts.tools.fit_constants.command import main

main()

from gmplslab.labs.cli.main import main

main()

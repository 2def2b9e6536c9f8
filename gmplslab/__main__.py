from gmplslab.labs.ui.cli.main import main

main()

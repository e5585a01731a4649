from taskplan.cli.app import main

main()

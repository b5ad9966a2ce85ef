from indexmill.cli.main import main

main()

from stoichc.cli.main import main

main()

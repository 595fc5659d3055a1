from mnpl.cli import main

main()

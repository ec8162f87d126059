from fmtool.cli import main

main()

from ocrpipe.cli import main

main()

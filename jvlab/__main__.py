from jvlab.cli import main

main()

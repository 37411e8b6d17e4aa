"""`python -m lowfloor`."""

from lowfloor.scripts.cli.main import main

main()

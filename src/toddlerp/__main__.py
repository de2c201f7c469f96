"""`python -m toddlerp`, for when the `toddlerp` script is not on the PATH."""

from toddlerp.cli.main import main

main()

"""``python -m qbell``."""

from qbell.cli import main

main()

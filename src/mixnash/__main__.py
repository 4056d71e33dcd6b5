"""``python -m mixnash``."""

from mixnash.cli import main

if __name__ == "__main__":
    main()

"""``python -m mixnash``."""

from mixnash.cli import program

if __name__ == "__main__":
    program()

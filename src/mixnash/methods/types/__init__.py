"""Methods for games with continuous types, or with many finite ones."""

"""Game files, solution files, tables and the Gambit export."""

"""What a player expects, given their own types, written as integrals with explicit limits."""

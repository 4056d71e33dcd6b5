"""What every game and solver shares: mixtures, the game protocol, regret and solutions."""

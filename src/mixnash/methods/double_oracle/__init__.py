"""Double oracle: solve the game over a few actions, add the best responses, and repeat.

Each round also tries variants of the restricted equilibrium: merged, polished, spread, and in a
zero-sum game each player's safest strategy of any round. It adds only atoms. Started from segments,
it keeps them until it does better.
"""

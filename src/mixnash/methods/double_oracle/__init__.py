"""Double oracle: solve the game over a few actions, add the best responses, and repeat.

Each round also tries variants of the restricted game's equilibrium: with nearby atoms joined
(merge.py), polished by Newton's method (stationary.py), with atoms divided (spread.py), and in a
zero-sum game with each player's safest strategy of any round (safest.py). It adds only atoms. If
it starts from segments, those stay the answer until it does better.
"""

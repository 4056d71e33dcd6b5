"""A second opinion on a certificate: play the strategies, try deviations, and compare.

It reads a formula or Blotto game from its keys, and imports nothing from the rest of mixnash, so
it shares no fault with the proofs. It proves nothing true, and sees only gross errors. Where ties,
rounding or rare payoffs leave doubt, it is silent.
"""

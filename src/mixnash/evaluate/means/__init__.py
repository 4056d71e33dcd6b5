"""The mean of any quantity that a user asks for, with its error."""

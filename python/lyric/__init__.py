"""Reads and plots the results of lyric.

with lyric.open("cart-pole.h5") as result:
    print(result.t[0], result.K[0])
"""

from lyric.result import Records, Result, ResultError, open

__all__ = ["Records", "Result", "ResultError", "open"]

"""A censored time as an ordinary outcome, by way of pseudo-observations."""

from pcbridge._data.survival.follow_up import FollowUp, Survival

__all__ = ["FollowUp", "Survival"]

"""A censored time as an ordinary outcome, by way of pseudo-observations."""

from pcbridge._data.survival.follow_up import FollowUp
from pcbridge._data.survival.settings import Survival

__all__ = ["FollowUp", "Survival"]

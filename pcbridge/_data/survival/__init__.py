"""A censored time as an ordinary outcome: pseudo-observations of Kaplan–Meier."""

from pcbridge._data.survival.outcome import FollowUp
from pcbridge._data.survival.pseudo import pseudo_observations
from pcbridge._data.survival.settings import Survival

__all__ = ["FollowUp", "Survival", "pseudo_observations"]

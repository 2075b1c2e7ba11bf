"""Coverage studies: how often each method's interval holds a known true effect."""

from pcbridge.study._arms import Arm
from pcbridge.study._runner import run

__all__ = ["Arm", "run"]

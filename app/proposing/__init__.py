"""`sirenflow propose`: designs a roster and posts on past days, and replays them on later ones."""

from .printing import print_proposal
from .proposing import propose
from .searching import Question

__all__ = ["Question", "print_proposal", "propose"]

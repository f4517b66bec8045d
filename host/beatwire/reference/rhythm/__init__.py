"""The float64 twin of the board's rhythm tests."""

from beatwire.reference.rhythm.episodes import breaks_of, episodes_of, find_episodes
from beatwire.reference.rhythm.series import BeatSeries

__all__ = ["BeatSeries", "breaks_of", "episodes_of", "find_episodes"]

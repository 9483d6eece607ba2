"""Tells the host when the real library has to do the work, and counts the steps in which it does."""

import sys
import warnings
from pathlib import Path

from ..errors import ModelWarning
from .real.library import RealLibrary

_MOST_REASONS = 100  # that are told apart; a reason may quote the host's input
_PACKAGE = str(Path(__file__).parent)


def _levels_to_the_host() -> int:
    """Count the frames up to the first outside the stand-in, for a warning to point there."""
    levels, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        levels, frame = levels + 1, frame.f_back
    return levels


class Notices:
    """This object tells the host about slow paths and doubts, and counts the steps that took each slow path.

    It gives each message once: as a warning, on the screen and in the log, since a host may hide any one of them.
    """

    def __init__(self, library: RealLibrary) -> None:
        self._library = library
        self.step = 0  # the number of RunCells so far
        self.steps_by_reason: dict[str, int] = {}
        self._last_step: dict[str, int] = {}
        self._said: set[str] = set()

    def say(self, message: str) -> None:
        if message not in self._said and len(self._said) < _MOST_REASONS:
            self._said.add(message)
            self._library.say(f"fastpitzer: {message}")
            warnings.warn(message, ModelWarning, stacklevel=_levels_to_the_host())

    def slow_path(self, reason: str) -> None:
        """Count the present step under this reason, however often the reason comes up before the next RunCells."""
        if reason not in self._last_step and len(self._last_step) >= _MOST_REASONS:
            reason = "the real library is needed for yet other reasons"
        if self._last_step.get(reason) != self.step:
            self._last_step[reason] = self.step
            self.steps_by_reason[reason] = self.steps_by_reason.get(reason, 0) + 1
        self.say(f"{reason}; this is slow")

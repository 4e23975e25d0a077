"""The judge's list of contacts that were not meant."""

from dataclasses import dataclass

Pair = tuple[int, int]
CHATTER_S = 0.1
"""Bodies that meet again this soon are still bouncing: no arm backs off and comes again in that time."""


@dataclass
class Strike:
    pair: Pair
    began_s: float
    ended_s: float
    peak_n: float
    pending: bool
    """Made by a closing finger, and so meant after all if the gripper comes to hold that object."""


class Strikes:
    def __init__(self) -> None:
        self.all: list[Strike] = []
        self._latest: dict[Pair, Strike] = {}

    def note(self, pair: Pair, time: float, force: float, pending: bool = False) -> None:
        strike = self._latest.get(pair)
        if strike is None or time - strike.ended_s > CHATTER_S:
            strike = self._latest[pair] = Strike(pair, time, time, force, pending)
            self.all.append(strike)
        strike.ended_s, strike.peak_n = time, max(strike.peak_n, force)

    def forgive(self, pair: Pair) -> None:
        self.all = [strike for strike in self.all if not (strike.pending and strike.pair == pair)]
        self._latest.pop(pair, None)

    def confirm(self) -> None:
        for strike in self.all:
            strike.pending = False

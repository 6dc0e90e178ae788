"""Which stations are busiest, found without sorting them all."""

import numpy as np

from hetnet._coordinator.events import Round


class Ranking:
    """Stations over budget, then those down, then by load share, by price and by number."""

    def __init__(self, totals: Round) -> None:
        self.share = totals.load / np.maximum(totals.budget, 1)
        self.price = np.where(np.isfinite(totals.price), totals.price, 0)
        self.top_price = float(self.price.max(initial=0))
        self.asleep = np.zeros(len(self.share), bool) if totals.asleep is None else totals.asleep
        down, over = (totals.budget == 0) & ~self.asleep, totals.load > totals.budget
        self.down = down
        # Spare blocks fill nearly every station, so the price decides most places.
        self._score = self.price.astype(float) * (1e-4 / (self.top_price or 1))
        self._score += self.share
        self._score -= np.arange(0, len(down), dtype=float) * 1e-14
        self._score[down] += 2
        self._score[over] += 4
        self._busiest: list[int] = []

    def busiest(self, count: int) -> list[int]:
        """The first `count` stations, in order."""
        count = min(count, len(self._score))
        if count > len(self._busiest):
            top = np.argpartition(self._score, -count)[-count:]
            self._busiest = top[np.argsort(-self._score[top])].tolist()
        return self._busiest[:count]

    def neighbour(self, station: int, step: int) -> int:
        """The station one place down (`step` 1) or up (-1), or the same one at either end."""
        distance = (self._score[station] - self._score) * step
        beyond = np.flatnonzero(distance > 0)
        return int(beyond[distance[beyond].argmin()]) if len(beyond) else station

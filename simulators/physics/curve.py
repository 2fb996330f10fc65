"""A quantity over time, as straight lines between points. Two points at one time make a step."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

Point = tuple[float, float]

# Stands for "never ends", and unlike infinity can be interpolated towards.
FOREVER_S = 1e12


class Curve:
    """Beyond its ends it keeps its first and last values."""

    def __init__(self, points: Iterable[Point]) -> None:
        self.points = list(points)
        self.times = [time for time, _ in self.points]

    @property
    def peak(self) -> float:
        return max((value for _, value in self.points), key=abs)

    def lines(self) -> Iterator[tuple[Point, Point]]:
        return pairwise(self.points)

    def at(self, time: float) -> float:
        return self._interpolate(time, bisect_right(self.times, time))

    def between(self, start: float, end: float) -> "Curve":
        first, last = bisect_right(self.times, start), bisect_left(self.times, end)
        return Curve([(start, self.at(start)), *self.points[first:last], (end, self._interpolate(end, last))])

    def replaced_from(self, time: float, other: "Curve") -> "Curve":
        if time <= self.times[0]:
            return other
        before = self.between(self.times[0], time)
        return Curve([*before.points, *other.between(time, max(time, other.times[-1])).points])

    def spliced(self, start: float, end: float, other: "Curve") -> "Curve":
        return self.replaced_from(start, other).replaced_from(end, self)

    def combined(self, other: "Curve", combine: Callable[[float, float], float]) -> "Curve":
        """Point by point, with a curve that has no steps."""
        return Curve((time, combine(value, other.at(time))) for time, value in self.points)

    def echoed(self, echoes: Sequence[tuple[float, float]]) -> "Curve":
        """The sum of its copies, each (delay, weight). It must have no steps."""
        times = sorted({time + delay for time in self.times for delay, _ in echoes})
        return Curve(
            (time, sum(weight * self.at(time - delay) for delay, weight in echoes)) for time in times
        )

    def scaled(self, gain: float, offset: float = 0.0) -> "Curve":
        return Curve((time, value * gain + offset) for time, value in self.points)

    def split_at(self, level: float) -> "Curve":
        """The same curve, with a point wherever it crosses the level."""
        points = self.points[:1]
        for (t0, v0), (t1, v1) in self.lines():
            if (v0 - level) * (v1 - level) < 0:
                points.append((t0 + (t1 - t0) * (level - v0) / (v1 - v0), level))
            points.append((t1, v1))
        return Curve(points)

    def limited(self, limit: float) -> "Curve":
        if abs(self.peak) <= limit:
            return self
        split = self.split_at(limit).split_at(-limit)
        return Curve((time, max(-limit, min(limit, value))) for time, value in split.points)

    def smoothed(self, window: float) -> "Curve":
        """Its moving average, which turns each step into a straight edge of that length."""
        if window <= 0:
            return self
        times = sorted({*self.times, *(time + window for time in self.times)})
        return Curve((time, self._mean(time - window, time)) for time in times)

    def integral(self) -> float:
        return sum((t1 - t0) * (v0 + v1) / 2 for (t0, v0), (t1, v1) in self.lines())

    def integral_of_square(self) -> float:
        return sum((t1 - t0) * (v0 * v0 + v0 * v1 + v1 * v1) / 3 for (t0, v0), (t1, v1) in self.lines())

    def time_beyond(self, level: float) -> float:
        lines = self.split_at(level).split_at(-level).lines()
        return sum(t1 - t0 for (t0, v0), (t1, v1) in lines if abs(v0 + v1) / 2 > level)

    def first_rise_through(self, level: float, not_before: float) -> float | None:
        for (t0, v0), (t1, v1) in self.lines():
            if v0 < level <= v1 and (time := t0 + (t1 - t0) * (level - v0) / (v1 - v0)) >= not_before:
                return time
        return None

    def _mean(self, start: float, end: float) -> float:
        if end <= start:
            return self.at(end)
        return self.between(start, end).integral() / (end - start)

    def _interpolate(self, time: float, following: int) -> float:
        if following == 0:
            return self.points[0][1]
        if following == len(self.points):
            return self.points[-1][1]
        (t0, v0), (t1, v1) = self.points[following - 1 : following + 1]
        return v0 + (v1 - v0) * (time - t0) / (t1 - t0)

"""Where a moment lies across the page."""

from dataclasses import dataclass

from plantsched.app.planning.schedule import Span


@dataclass(frozen=True)
class Scale:
    """Seconds after the plan's start, from `first` to `last`, laid over `width` px from `left`."""

    first: int
    last: int
    left: float
    width: float

    @property
    def right(self) -> float:
        return self.left + self.width

    def px(self, seconds: float) -> float:
        return seconds * self.width / (self.last - self.first)

    def x(self, seconds: int) -> float:
        return self.left + self.px(min(max(seconds, self.first), self.last) - self.first)

    def shows(self, span: Span) -> bool:
        return span.starts < self.last and (span.ends > self.first or span.starts == self.first)

    def place(self, span: Span) -> tuple[float, float]:
        """The left edge and the width of the part that shows. Even a second's work leaves a mark."""
        left = self.x(span.starts)
        return left, max(self.x(span.ends) - left, 0.6)

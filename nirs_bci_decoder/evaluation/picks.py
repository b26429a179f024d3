"""The figures of choosing among items, in a closed loop or a copy task."""

import math
from dataclasses import asdict, dataclass


@dataclass(frozen=True)
class PickScore:
    """Picks and their rates. A rate with nothing to measure it on is None.

    Attributes
    ----------
    choices : int
        How many commands could be wanted.
    right, wrong : int
        Picks in the `minutes` of wanting one command after another.
    idle_picks : int
        Picks in the `idle_minutes` of wanting none.
    efforts : int or None
        Those begun in the `minutes`, if they were counted.
    """

    choices: int
    right: int
    wrong: int
    minutes: float
    idle_picks: int = 0
    idle_minutes: float = 0.0
    efforts: int | None = None

    @property
    def picks(self) -> int:
        return self.right + self.wrong

    @property
    def accuracy(self) -> float | None:
        """The percent of the picks that were right."""
        return 100 * self.right / self.picks if self.picks else None

    @property
    def picks_per_minute(self) -> float:
        return self.picks / self.minutes

    @property
    def efforts_per_pick(self) -> float | None:
        return self.efforts / self.picks if self.efforts is not None and self.picks else None

    @property
    def right_per_minute(self) -> float:
        return self.right / self.minutes

    @property
    def wrong_percent(self) -> float | None:
        return 100 * self.wrong / self.picks if self.picks else None

    @property
    def idle_per_hour(self) -> float:
        return 60 * self.idle_picks / self.idle_minutes if self.idle_minutes else 0.0

    @property
    def bits_per_minute(self) -> float:
        """Wolpaw's information transfer rate (ITR); 0 at or below chance, or with one choice."""
        picks = self.picks
        if self.choices < 2 or self.right * self.choices <= picks:
            return 0.0
        accuracy = self.right / picks
        bits = math.log2(self.choices) + accuracy * math.log2(accuracy)
        if self.wrong:
            bits += (1 - accuracy) * math.log2((1 - accuracy) / (self.choices - 1))
        return bits * picks / self.minutes

    def as_dict(self) -> dict[str, float | None]:
        rates: tuple[str, ...] = (
            "right_per_minute",
            "wrong_percent",
            "idle_per_hour",
            "bits_per_minute",
        )
        rates += ("accuracy", "picks_per_minute", "efforts_per_pick")
        return asdict(self) | {name: getattr(self, name) for name in rates}

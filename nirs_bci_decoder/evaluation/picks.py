"""The figures of choosing commands in a closed loop."""

import math
from dataclasses import asdict, dataclass


@dataclass(frozen=True)
class PickScore:
    """A pick is the start of a command.

    Attributes
    ----------
    choices : int
        How many commands could be wanted.
    right, wrong : int
        Picks in the `minutes` of wanting one command after another.
    idle_picks : int
        Picks in the `idle_minutes` of wanting none.
    """

    choices: int
    right: int
    wrong: int
    minutes: float
    idle_picks: int
    idle_minutes: float

    @property
    def right_per_minute(self) -> float:
        return self.right / self.minutes

    @property
    def wrong_percent(self) -> float | None:
        return 100 * self.wrong / (self.right + self.wrong) if self.right + self.wrong else None

    @property
    def idle_per_hour(self) -> float:
        return 60 * self.idle_picks / self.idle_minutes

    @property
    def bits_per_minute(self) -> float:
        """Wolpaw's information transfer rate (ITR); 0 at or below chance, or with one choice."""
        picks = self.right + self.wrong
        if self.choices < 2 or self.right * self.choices <= picks:
            return 0.0
        accuracy = self.right / picks
        bits = math.log2(self.choices) + accuracy * math.log2(accuracy)
        if self.wrong:
            bits += (1 - accuracy) * math.log2((1 - accuracy) / (self.choices - 1))
        return bits * picks / self.minutes

    def as_dict(self) -> dict[str, float | None]:
        rates = ("right_per_minute", "wrong_percent", "idle_per_hour", "bits_per_minute")
        return asdict(self) | {name: getattr(self, name) for name in rates}

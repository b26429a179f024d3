"""The times at which items were offered, as a recording keeps them.

Each light is a marker `light/QUESTION/ITEM` of no length, whether it was shown or spoken. In a
copy task the wanted item's light also begins an ordinary trial.
"""

from typing import NamedTuple

from nirs_bci_core.recording import LIGHT_LABEL, Event, Recording

# Seconds. A file may round the two markers of one moment differently.
_SAME_MOMENT = 0.3


class Light(NamedTuple):
    onset: float  # Seconds from the first sample.
    question: int
    item: str

    @property
    def marker(self) -> Event:
        return Event(self.onset, 0.0, f"light/{self.question}/{self.item}")


def lights_of(recording: Recording) -> list[Light]:
    return [
        Light(event.onset, int(parts["question"]), parts["item"])
        for event in recording.events
        if (parts := LIGHT_LABEL.fullmatch(event.label))
    ]


def wanted_items(recording: Recording) -> dict[int, str]:
    """The right answer to each question of a copy task."""
    return {
        light.question: light.item
        for light in lights_of(recording)
        if any(abs(trial.onset - light.onset) < _SAME_MOMENT for trial in recording.trials)
    }

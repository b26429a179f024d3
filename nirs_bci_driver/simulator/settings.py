"""Who is simulated, on what instrument, doing what."""

from dataclasses import dataclass

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.settings import setting

DEFAULT_INSTRUMENT = "generic"
LONGEST_RUN = 12 * 3600.0


@dataclass(frozen=True)
class SimulatorSettings:
    instrument: str = setting(
        "", f"A profile's name or path. If empty, the simulator uses `{DEFAULT_INSTRUMENT}`."
    )
    participant: int = setting(0, "Fixes the simulated head and its responses.", minimum=0)
    seed: int = setting(0, "Fixes the simulated run: its noise and its schedule.", minimum=0)
    day: int = setting(0, "On any day but 0 the simulated cap sits differently.", minimum=0)
    tasks: tuple[str, ...] = setting(
        ("forward", "turn_left", "turn_right"), "The simulated tasks; any names will do."
    )
    trials: int = setting(8, "Trials of each task in a simulated file.", minimum=0, maximum=10_000)
    task_duration: float = setting(10.0, "Seconds of each simulated task.", minimum=0.5)
    rest_duration: float = setting(20.0, "Seconds of rest after each, at least.", minimum=0)
    rest_jitter: float = setting(8.0, "Up to so many seconds are added to each rest.", minimum=0)
    first_rest: float = setting(20.0, "Seconds before the first simulated task.", minimum=0)
    duration: float | None = setting(
        None,
        "Seconds of sample time to simulate. If empty, a file holds its trials and a node goes on.",
        above=0,
        maximum=LONGEST_RUN,
    )
    response: float = setting(
        1.2,
        "HbO at a simulated task's focus, in µM: 0.3 is weak, 1.5 strong.",
        minimum=0,
        maximum=20,
    )
    task_sites: dict[str, str] = setting(
        {}, "The channel under each task's focus. Others follow from participant and name."
    )
    noise: float = setting(
        1.0, "Scales the simulated physiology at rest and the sensor noise.", minimum=0, maximum=20
    )
    drift: float = setting(
        1.0, "Simulated HbO drift common to all channels, in µM an hour.", minimum=-20, maximum=20
    )
    motion_spikes: float = setting(0.0, "Simulated head movements a minute.", minimum=0, maximum=60)
    breath_holds: float = setting(0.0, "Simulated breath holds a minute.", minimum=0, maximum=3)
    breath_held_in_tasks: bool = setting(False, "The breath is also held through every timed cue.")
    behaviour: str = setting(
        "auto",
        "What the live participant obeys. `auto`: cues while they come, else the "
        "decoder's menu, else its own schedule.",
        choices=("auto", "schedule", "cues", "menu"),
    )
    wanted_commands: tuple[str, ...] = setting(
        (), "The items that it picks, menus too, over and over. If empty, seeded choices."
    )

    def __post_init__(self) -> None:
        if not self.tasks:
            raise NirsBciError("'tasks' is empty")
        if REST in self.tasks or len(set(self.tasks)) < len(self.tasks):
            raise NirsBciError(f"'tasks' must name each task once, and not '{REST}'")


@dataclass(frozen=True)
class StandInSettings(SimulatorSettings):
    """A stand-in takes only `seed` and the behaviour from the simulator's settings."""

    stand_in: tuple[str, ...] = setting(
        (), "Cued recordings of one person, whose own signals the simulator then plays."
    )
    reaction_time: float = setting(
        0.8, "Median seconds from a light to a stand-in's effort.", minimum=0, maximum=10
    )
    effort_size: float = setting(
        1.0, "A stand-in's responses, as a share of the recorded ones.", minimum=0, maximum=10
    )
    lapses: float = setting(
        5.0, "Percent of its lights that a stand-in fails to answer.", minimum=0, maximum=100
    )

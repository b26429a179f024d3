"""What the demo tells the terminal."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from nirs_bci_control.goal_runner import CANCELLING, RUNNING
from nirs_bci_core.errors import printable

_LONGEST_SILENCE = 2.0
_STIRRED = 0.02  # Radians.


@dataclass
class DemoStatus:
    origin: str = ""
    cue: str = ""
    decision: str = "waiting for data"
    leader: str = ""  # A selection's likeliest item, which tells more than the method's decision.
    command: str = ""
    permit: str = "disabled"
    robot: dict[str, str] = field(default_factory=dict)  # Each part's state, in words.
    commands: Counter[str] = field(default_factory=Counter)
    _travelled: dict[str, float] = field(default_factory=dict)
    _positions: dict[str, tuple[float, ...]] = field(default_factory=dict)
    _goals: dict[int, str] = field(default_factory=dict)  # Each one's newest state.
    _bursts: int = 0
    _current: float = 0.0
    _told: object = None
    _told_at: float = -math.inf

    @property
    def is_goal_under_way(self) -> bool:
        return any(state in (RUNNING, CANCELLING) for state in self._goals.values())

    def note_command(self, command: str) -> None:
        if command and command != self.command:
            self.commands[command] += 1
        self.command = command

    def note_selection(self, items: Sequence[str], probabilities: Sequence[float]) -> None:
        probability, item = max(zip(probabilities, items, strict=False), default=(0.0, ""))
        self.leader = f"{item} {probability:.0%}" if probability else ""

    def note_base(self, x: float, y: float, heading: float) -> None:
        self._travel("m", (x, y))
        self._travel("rad of turning", (math.cos(heading), math.sin(heading)))
        self.robot["base"] = f"x {x:+.2f} m, y {y:+.2f} m, {math.degrees(heading):+.0f} deg"

    def note_joints(self, positions: Mapping[str, float]) -> None:
        self._travel("rad at its joints", tuple(positions.values()))
        # An arm that has yet to move would only push other news off the line.
        if "arm" in self.robot or any(abs(at) > _STIRRED for at in positions.values()):
            self.robot["arm"] = ", ".join(f"{name} {at:+.2f} rad" for name, at in positions.items())

    def note_current(self, milliamperes: float) -> None:
        self._bursts += milliamperes > 0 and self._current == 0
        self._current = milliamperes
        self.robot["stimulator"] = f"{milliamperes:.0f} mA (dry run)"

    def note_goal(self, goal_id: int, title: str, state: str, detail: str) -> None:
        self._goals[goal_id] = state
        self.robot["goal"] = f"{title}: {state}" + (f", {detail}" if detail else "")

    def _travel(self, unit: str, position: tuple[float, ...]) -> None:
        step = math.dist(self._positions.get(unit, position), position)
        self._travelled[unit] = self._travelled.get(unit, 0.0) + step
        self._positions[unit] = position

    def news(self, elapsed: float) -> str:
        """A line if something has changed or a while has passed, else nothing."""
        state = (self.cue, self.command, self.permit, round(self._current), *self._goals.values())
        if not self.origin or (state == self._told and elapsed - self._told_at < _LONGEST_SILENCE):
            return ""
        self._told, self._told_at = state, elapsed
        return printable(
            f"{elapsed:5.1f} s  {self.origin}  cue: {self.cue or 'rest':10}  "
            f"decoded: {self.command or self.leader or self.decision:12}  "
            f"outputs: {self.permit:7}  " + "; ".join(self.robot.values())
        )

    def summary(self) -> str:
        commands = ", ".join(f"{name} x{count}" for name, count in self.commands.items())
        moves = [
            f"{amount:.2f} {unit}" for unit, amount in self._travelled.items() if amount >= 0.005
        ]
        effect = f"The mock robot moved {' and '.join(moves)}." if moves else "Nothing moved."
        if "stimulator" in self.robot:
            effect = f"Dry-run bursts: {self._bursts}."
        if goals := Counter(self._goals.values()):
            effect += f" Goals: {', '.join(f'{count} {state}' for state, count in goals.items())}."
        return f"Commands from {self.origin or 'no'} data: {commands or 'none'}. {effect}"

import math
from dataclasses import dataclass

import pytest

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import setting


@dataclass(frozen=True)
class Example:
    speed: float = setting(1.0, "How fast.", above=0, maximum=100)
    rounds: int = setting(3, "How often.", minimum=0, changeable=True)
    participant: str = setting("", "Who.")
    seed: int | None = setting(None, "Which noise.", minimum=0)
    items: tuple[str, ...] = setting((), "What is offered.")
    menus: dict[str, tuple[str, ...]] = setting({}, "The items of each menu.")
    commands: dict[str, str] = setting({}, "Each task's command.")


@pytest.fixture
def start(ros):
    from nirs_bci_core.node import BciNode

    nodes = []

    def make(*rules, on_change=None, **options):
        words = ["--ros-args", *(word for rule in rules for word in ("-p", rule))]
        nodes.append(BciNode("example", context=ros.node.context, cli_args=words, **options))
        return nodes[-1], nodes[-1].read_settings(Example, on_change)

    yield make
    for node in nodes:
        node.destroy_node()


def test_parameters_are_typed_and_take_what_people_type(start):
    from rclpy.parameter import Parameter

    node, settings = start(
        *("speed:=10", "participant:=010", "items:=a,b", "menus.speak:=[water,pain]"),
        *("commands.song:=back", "commands:=sums=forward"),
        parameter_overrides=[Parameter("rounds", value=5)],
    )
    menus, commands = {"speak": ("water", "pain")}, {"sums": "forward"}
    assert settings == Example(10.0, 5, "010", None, ("a", "b"), menus, commands)
    names = ["speed", "rounds", "participant", "seed", "items", "menus.speak"]
    speed, rounds, *_ = described = node.describe_parameters(names)
    assert [Parameter.Type(each.type).name for each in described] == [
        *("DOUBLE", "INTEGER", "STRING", "INTEGER", "STRING_ARRAY", "STRING_ARRAY")
    ]
    assert not any(each.dynamic_typing for each in described)
    [span] = speed.floating_point_range
    assert (span.from_value, span.to_value, speed.read_only) == (0, 100, True)
    assert (rounds.integer_range[0].from_value, rounds.read_only) == (0, False)
    assert [each.value for each in node.get_parameters(["speed", "seed"])] == [10.0, None]
    with pytest.raises(NirsBciError, match="'participant' is text, but ROS read it as 8"):
        start(parameter_overrides=[Parameter("participant", value=8)])
    with pytest.raises(NirsBciError, match="'speed' must be a finite number"):
        start(parameters={"speed": math.inf})


def test_only_a_changeable_parameter_changes_and_only_within_its_range(start):
    from rclpy.parameter import Parameter

    heard = []
    node, _ = start("speed:=2", on_change=heard.append)
    requests = [("rounds", -1), ("rounds", "4"), ("speed", 3.0), ("rounds", 4)]
    results = node.set_parameters([Parameter(name, value=value) for name, value in requests])
    assert [each.successful for each in results] == [False, False, False, True]
    assert heard == [Example(speed=2.0, rounds=4)]

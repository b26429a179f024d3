"""Every kind of action."""

from typing import Any

from nirs_bci_control.actions import arm, goal, publish, say, service, stimulation, velocity
from nirs_bci_control.actions.kind import ActionKind

# Outputs are frozen in this order, so the one that acts on a person comes first.
KINDS: tuple[type[ActionKind[Any]], ...] = (
    stimulation.StimulationKind,
    velocity.VelocityKind,
    arm.ArmKind,
    goal.GoalKind,
    service.ServiceKind,
    publish.PublishKind,
    say.SayKind,
)

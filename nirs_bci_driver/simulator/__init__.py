"""A seeded, simulated participant, who gives raw light or EEG; and a stand-in for a real one."""

from nirs_bci_driver.simulator.participant import SimulatedParticipant, simulate
from nirs_bci_driver.simulator.settings import SimulatorSettings, StandInSettings
from nirs_bci_driver.simulator.stand_in import Person, StandIn

__all__ = [
    "Person",
    "SimulatedParticipant",
    "SimulatorSettings",
    "StandIn",
    "StandInSettings",
    "simulate",
]

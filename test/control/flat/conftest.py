import pytest

from nirs_bci_control.flat.simulation import Simulation
from nirs_bci_control.flat.world import load_world


@pytest.fixture
def flat():
    pytest.importorskip("mujoco")
    return Simulation(load_world("flat"))

import pytest

from nirs_bci_sim.flat.simulation import Simulation
from nirs_bci_sim.flat.world import load_world


@pytest.fixture
def flat():
    pytest.importorskip("mujoco")
    return Simulation(load_world("flat"))

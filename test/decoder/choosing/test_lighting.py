import numpy as np
import pytest
from short_efforts import effort_model

from nirs_bci_decoder.choosing.evidence import Evidence
from nirs_bci_decoder.choosing.lighting import Lighting, likenesses

ROUND, SLOT = 8.0, 2.0


def times_lit(probabilities):
    """Of each of four items, in the ten rounds after one in which they came in turn."""
    model = effort_model()
    evidence = Evidence(model.responses, model.signature.rate, len(model.signature.channels))
    lighting, times = Lighting([0] * 4, likenesses(evidence.courses), ROUND, 0), [[], [], [], []]
    for item in range(4):
        lighting.note(item * SLOT, [item])
    for time in np.arange(ROUND, 11 * ROUND, SLOT):
        lighting.note(time, lit := lighting.plan(time, np.array(probabilities)))
        for item in lit:
            times[item].append(time)
    return times


def test_while_no_item_leads_they_come_in_turn():
    assert [each[:2] for each in times_lit([0.2] * 4)] == [[8, 16], [10, 18], [12, 20], [14, 22]]


@pytest.mark.parametrize("leader", [1, 2, 3])
def test_the_item_before_a_leader_changes_its_place_so_that_a_late_response_shows(leader):
    times = times_lit([0.7 if item == leader else 0.05 for item in range(4)])
    assert times[leader] == [leader * SLOT + ROUND * count for count in range(1, 11)]
    assert times[leader - 1][0] > times[leader][0]
    assert min(map(len, times)) >= 5

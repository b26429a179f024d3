import pytest

from nirs_bci_console.server.enable_switch import EnableSwitch

PAGE = 3


@pytest.fixture
def enabling(graph):
    enabling = EnableSwitch(graph, lambda _, text: enabling.told.append(text), lambda: enabling.now)
    enabling.now, enabling.told = 100.0, []
    return enabling


def lose_the_page(enabling):
    enabling.now += 1
    enabling.check(lambda page: page != PAGE)


def test_outputs_stay_on_while_their_page_lives_and_go_off_when_it_does_not(enabling, graph):
    enabling.enable(PAGE)
    enabling.saw_permit(True, 11)
    enabling.check(lambda _: True)
    assert (graph.enabled, graph.watching) == ([True], [(True, "")])
    lose_the_page(enabling)
    assert graph.enabled == [True, False]
    assert "was closed" in graph.causes[0][0]
    assert graph.watching[-1] == (True, "")
    lose_the_page(enabling)  # The commander has not disabled them, so it is told of a fault.
    assert "stopped answering" in graph.watching[-1][1]


def test_disabling_is_repeated_until_the_permit_shows_it_even_if_the_page_returns(enabling, graph):
    enabling.enable(PAGE)
    enabling.saw_permit(True, 11)
    lose_the_page(enabling)
    enabling.now += 1
    enabling.check(lambda _: True)
    enabling.saw_permit(False, 0)
    enabling.check(lambda _: True)
    assert graph.enabled == [True, False, False]
    assert graph.watching[-1] == (False, "")


def test_outputs_that_someone_else_enabled_are_left_alone(enabling, graph):
    enabling.saw_permit(True, 11)
    lose_the_page(enabling)
    enabling.close()
    assert graph.enabled == graph.watching == []


def test_a_later_grant_is_not_the_pages(enabling, graph):
    enabling.enable(PAGE)
    enabling.saw_permit(True, 11)
    enabling.saw_permit(True, 12)
    lose_the_page(enabling)
    assert graph.enabled == [True]


@pytest.mark.parametrize(
    "permits",
    [
        [(0.1, False, 0), (0.1, True, 12)],  # One that is older than the answer.
        [(0.1, True, 11), (0.1, True, 12)],  # Likewise, of the grant before.
        [(2.0, True, 0), (2.0, True, 12)],  # The commander waits for an output node.
    ],
)
def test_early_permits_do_not_free_the_outputs_from_their_page(enabling, graph, permits):
    enabling.saw_permit(True, 11)
    enabling.enable(PAGE)
    for delay, *permit in permits:
        enabling.now += delay
        enabling.saw_permit(*permit)
    lose_the_page(enabling)
    assert graph.enabled == [True, False]


def test_a_refusal_is_told_and_claims_nothing(enabling, graph):
    graph.answer = (False, "emergency stop")
    enabling.enable(PAGE)
    enabling.now += 2
    enabling.saw_permit(False, 0)
    assert enabling.told == ["Not enabled: emergency stop"]
    assert enabling.owner.page is None


def test_shutting_down_disables_what_a_page_enabled(enabling, graph):
    enabling.enable(PAGE)
    enabling.close()
    assert (graph.enabled, graph.watching) == ([True, False], [(True, "the console shut down")])

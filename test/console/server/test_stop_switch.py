import pytest

from nirs_bci_console.server.stop_switch import StopSwitch, StopWires


class Bench:
    def __init__(self):
        self.now, self.sent, self.told = 100.0, [], []
        self.answer = (True, "")
        wires = StopWires(
            lambda: self.sent.append(True), self._service("latch"), self._service("clear")
        )
        self.switch = StopSwitch(wires, lambda _, text: self.told.append(text), lambda: self.now)

    def _service(self, name):
        def call(*arguments):
            self.sent.append(name)
            *self.cause, answered = arguments
            answered(*self.answer)

        return call

    def run(self, seconds):
        """What is sent in that time."""
        self.sent.clear()
        for _ in range(round(seconds * 8)):
            self.now += 0.125
            self.switch.check()
        return list(self.sent)


@pytest.fixture
def bench():
    return Bench()


def test_a_stop_is_repeated_until_a_page_clears_it_whatever_a_commander_says(bench):
    bench.switch.press("a page")
    assert (bench.sent, bench.cause) == ([True, "latch"], ["Stop was pressed", "a page"])
    bench.switch.saw_permit(False, 1)
    assert bench.run(1) == [True] * 4
    bench.switch.clear()
    assert bench.run(3) == ["clear"]
    assert not bench.switch.is_asked


def test_a_refused_clear_is_tried_briefly_and_then_told(bench):
    bench.answer = (False, "another button holds it")
    bench.switch.clear()
    bench.switch.saw_permit(True, 1)
    assert bench.run(1.5) == ["clear"] * 5
    assert bench.told == ["The stop was not cleared: another button holds it."]
    assert bench.run(5) == []


def test_no_clear_follows_a_new_stop_or_a_freeze(bench):
    bench.switch.clear()
    bench.switch.press("a page")
    assert "clear" not in bench.run(2)
    bench.switch.clear()
    bench.now += 25
    assert bench.run(2) == []


def test_someone_elses_stop_is_handed_to_a_new_commander(bench):
    bench.switch.saw_permit(True, 1)
    assert bench.run(5) == []
    bench.switch.saw_permit(False, 2)
    bench.answer = (False, "no commander is running")
    assert bench.run(0.5) == ["latch"] * 2
    assert bench.switch.is_asked
    bench.answer = (True, "")
    assert bench.run(5) == ["latch"]


def test_a_stop_that_was_cleared_is_not_handed_on(bench):
    for is_stopped, commander in ((True, 1), (False, 1), (False, 2)):
        bench.switch.saw_permit(is_stopped, commander)
    assert bench.run(1) == []
    assert not bench.switch.is_asked

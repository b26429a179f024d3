from concurrent.futures import Future
from types import SimpleNamespace

from nirs_bci_console.service_calls import ServiceCalls


def test_a_request_that_is_not_answered_in_time_is_undone_and_a_late_answer_ignored():
    future, events = Future(), []
    client = SimpleNamespace(
        srv_name="bci/enable",
        service_is_ready=lambda: True,
        call_async=lambda _: future,
        remove_pending_request=lambda _: None,
    )
    calls = ServiceCalls()
    answered, undo = lambda *answer: events.append(answer), lambda: events.append("undo")
    calls.call(client, None, "commander", answered, timeout=-1.0, undo=undo)
    calls.check()
    future.set_result(SimpleNamespace(success=True, message=""))
    assert events == ["undo", (False, "bci/enable did not answer in time")]

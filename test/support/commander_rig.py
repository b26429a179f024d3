"""What tests of the commander's process share: a stand-in for the decoder, and enabling."""

import contextlib
import sys
import threading
import time
from pathlib import Path

from ros_harness import wait_until

from nirs_bci_core.messages import set_stamp
from nirs_bci_core.origin import Origin

# Limits that a loaded machine does not break by itself.
LENIENT = {"grace": 3.0, "max_lag": 3.0}


def nirs_bci_stop(ros, *words):
    process = ros.run(sys.executable, "-m", "nirs_bci_cli", "stop", *words)
    return process.wait(120), process.output


def start_nav2(ros, namespace):
    script = Path(__file__).with_name("nav2_stand_in.py")
    return ros.run(sys.executable, script, "--ros-args", "-r", f"__ns:={namespace}")


def _answer(client, **request):
    """Asks again if need be: discovery may offer a killed commander before its successor."""

    def ask():
        future = client.call_async(client.srv_type.Request(**request))
        deadline = time.monotonic() + 5
        wait_until(lambda: future.done() or time.monotonic() > deadline)
        return future.result()

    wait_until(client.service_is_ready, client.srv_name)
    return wait_until(ask, f"an answer from {client.srv_name}")


class ScriptedDecoder(contextlib.AbstractContextManager):
    """Publishes its present `MentalCommand` at 20 Hz, and at once when that changes."""

    def __init__(self, ros, topic="bci/command", **fields):
        from nirs_bci_msgs.msg import MentalCommand

        self._publisher = ros.publisher(MentalCommand, topic, subscribers=1)
        self._fields = {"origin": int(Origin.LIVE), "decoding_id": 1, "label": "rest"} | fields
        self._age = 0.0
        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._repeat)
        self._thread.start()

    def say(self, command="", age=0.0, **fields):
        with self._lock:
            self._fields |= {"command": command, "label": command or "rest"} | fields
            self._age = age
        self._publish()

    def _publish(self):
        with self._lock:
            message = self._publisher.msg_type(**self._fields)
            set_stamp(message.header.stamp, time.time() - self._age)
            self._publisher.publish(message)

    def _repeat(self):
        while not self._ended.wait(0.05):
            self._publish()

    def __exit__(self, *_):
        self._ended.set()
        self._thread.join()


class Operator:
    """The person at the buttons."""

    def __init__(self, ros, namespace=""):
        from std_msgs.msg import Bool
        from std_srvs.srv import SetBool, Trigger

        from nirs_bci_msgs.msg import Permit

        self._client = ros.node.create_client(SetBool, f"{namespace}/bci/enable")
        self._stop = ros.node.create_client(Trigger, f"{namespace}/bci/stop")
        self._clear = ros.node.create_client(Trigger, f"{namespace}/bci/clear_stop")
        self.permits = ros.watch(Permit, f"{namespace}/bci/permit")
        self.estop_button = ros.publisher(Bool, f"{namespace}/bci/estop")

    def set_enabled(self, enabled):
        return _answer(self._client, data=enabled)

    def stop(self):
        return _answer(self._stop)

    def clear_stop(self):
        return _answer(self._clear)

    def ask_to_disable(self):
        """Without waiting for the answer."""
        self._client.call_async(self._client.srv_type.Request(data=False))

    def ask_to_stop(self):
        """Return the answer's future."""
        wait_until(self._stop.service_is_ready, "bci/stop")
        return self._stop.call_async(self._stop.srv_type.Request())

    def activate(self):
        """Enable, and wait until the decoder has said rest."""
        asked = time.monotonic()
        wait_until(lambda: self.set_enabled(True).success, "an enabling to be accepted")
        return self.wait_for("active", since=asked)

    def set_estop(self, pressed):
        wait_until(lambda: self.estop_button.get_subscription_count() >= 2, "the commander")
        self.estop_button.publish(self.estop_button.msg_type(data=pressed))

    def wait_for(self, state, reason="", since=None):
        since = time.monotonic() if since is None else since
        return self.permits.wait_for(lambda p: p.state == state and reason in p.reason, since)

"""Starts the real executables as processes, and watches their topics from a node of its own."""

import contextlib
import fcntl
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from unittest import mock

import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from rclpy.action import ActionClient, ActionServer
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from nirs_bci_core.middleware import tune_fast_dds

PATIENCE = 60.0
_DOMAINS = range(30, 100)


def wait_until(condition, what="the condition", timeout=PATIENCE):
    """Return the condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout:g} s for {what}"
        time.sleep(0.005)
    return value


@contextlib.contextmanager
def free_domain():
    """A ROS domain that no other test on this machine holds."""
    locks = Path(tempfile.gettempdir(), f"nirs_bci_domains_{os.getuid()}")
    locks.mkdir(exist_ok=True)
    for domain in _DOMAINS:
        with (locks / str(domain)).open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield domain
            return
    raise RuntimeError("every test domain is in use")


class Process(subprocess.Popen):
    def __init__(self, command, log, variables):
        self.log = log
        with log.open("w") as output:
            super().__init__(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=variables,
                start_new_session=True,
            )

    @property
    def output(self):
        return self.log.read_text()

    def stop(self, number=signal.SIGINT):
        """Send a signal and return the exit status."""
        self.send_signal(number)
        return self.wait(PATIENCE)


class Watcher:
    """Every message of one topic, and when each arrived on the steady clock."""

    def __init__(self, topic):
        self.topic = topic
        self.subscription = None
        self.arrivals = []
        self.messages = []

    def _add(self, message):
        self.arrivals.append(time.monotonic())
        self.messages.append(message)

    def _add_all(self, message):
        """The executor takes one message a round, and on a busy host would fall seconds behind."""
        self._add(message)
        if subscription := self.subscription:
            with subscription.handle:
                while taken := subscription.handle.take_message(subscription.msg_type, False):
                    self._add(taken[0])

    @property
    def last(self):
        return self.messages[-1] if self.messages else None

    def wait_for_publisher(self):
        wait_until(self.subscription.get_publisher_count, f"a publisher of {self.topic}")

    def since(self, moment):
        return [m for at, m in zip(self.arrivals, self.messages, strict=False) if at >= moment]

    def wait_for(self, matches=lambda _: True, since=0.0, timeout=PATIENCE):
        """The first matching message that arrived at or after `since`."""
        checked = 0

        def find():
            nonlocal checked
            while checked < len(self.messages):
                if self.arrivals[checked] >= since and matches(self.messages[checked]):
                    return [self.messages[checked]]
                checked += 1
            return None

        return wait_until(find, f"a matching message on {self.topic}", timeout)[0]


class Graph:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.processes = []
        self._clients = {}
        self._cleanup = contextlib.ExitStack()
        self.domain = self._cleanup.enter_context(free_domain())
        self.variables = os.environ | {
            "ROS_DOMAIN_ID": str(self.domain),
            "ROS_HOME": str(self.folder / "ros_home"),
            "ROS_LOG_DIR": str(self.folder / "ros_log"),
            "PYTHONUNBUFFERED": "1",
        }
        self.context = rclpy.Context()
        # Tests freeze and kill this node's peers. The nodes under test must tune themselves.
        with mock.patch.dict(os.environ):
            tune_fast_dds(os.environ)
            rclpy.init(
                args=[],
                context=self.context,
                domain_id=self.domain,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            self.node = rclpy.create_node("test", context=self.context)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        self._spinning = True
        self._thread = threading.Thread(target=self._spin)
        self._thread.start()

    def _spin(self):
        while self._spinning:
            self._executor.spin_once(timeout_sec=0.05)

    def run(self, *command):
        """Start any command on this graph's domain."""
        log = self.folder / f"process-{len(self.processes)}.log"
        self.processes.append(Process(command, log, self.variables))
        return self.processes[-1]

    def start(
        self, package, executable, parameters=None, *, namespace="", name="", remap=None, prefix=()
    ):
        """Start a node, as `ros2 run` would, behind the command `prefix`."""
        words = ["--ros-args"]
        if parameters:
            file = self.folder / f"parameters-{len(self.processes)}.yaml"
            plain = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
            file.write_text(yaml.safe_dump({"/**": {"ros__parameters": plain}}))
            words += ["--params-file", file]
        rules = {"__ns": namespace, "__node": name, **(remap or {})}
        words += [word for old, new in rules.items() if new for word in ("-r", f"{old}:={new}")]
        path = Path(get_package_prefix(package), "lib", package, executable)
        return self.run(*prefix, sys.executable, path, *words)

    def watch(self, message_type, topic, qos=1000):
        watcher = Watcher(topic)
        watcher.subscription = self.node.create_subscription(
            message_type, topic, watcher._add_all, qos
        )
        return watcher

    def publisher(self, message_type, topic, subscribers=0, qos=100):
        """A publisher, once it has found that many subscribers."""
        publisher = self.node.create_publisher(message_type, topic, qos)
        wait_until(lambda: publisher.get_subscription_count() >= subscribers, f"readers of {topic}")
        return publisher

    def ask(self, request, *arguments):
        """Make a call in the spinning thread, and return its result.

        From another thread rclpy may drop an action's answer, or use an entity that was destroyed.
        """
        task = self._executor.create_task(lambda: [request(*arguments)])
        wait_until(task.done, "the executor")
        return task.result()[0]

    def call(self, service_type, name, **request):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(service_type, name)
        client = self._clients[name]
        wait_until(client.service_is_ready, f"the service {name}")
        future = client.call_async(service_type.Request(**request))
        wait_until(future.done, f"an answer from {name}")
        return future.result()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        running = [process for process in self.processes if process.poll() is None]
        for process in running:
            process.send_signal(signal.SIGCONT)
            process.send_signal(signal.SIGINT)
        for process in running:
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        self._spinning = False
        self._thread.join()
        self._executor.shutdown()
        # Action clients and servers outlive their node, and would show in the next test's graph.
        for waitable in list(self.node.waitables):
            if isinstance(waitable, ActionClient | ActionServer):
                waitable.destroy()
        self.node.destroy_node()
        self.context.try_shutdown()
        self._cleanup.close()
        for process in self.processes:
            if process.output:  # pytest shows this only for a test that failed.
                print(f"--- {' '.join(process.args[:2])}\n{process.output}")
        crashed = [p.output for p in self.processes if "Traceback (most recent" in p.output]
        assert not crashed, crashed[0]

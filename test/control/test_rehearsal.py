"""A rehearsal's permit is `active`, and grants nothing."""

from ros_harness import wait_until
from stimulator_emulators import EMULATORS

from nirs_bci_core.origin import Origin


def test_a_dry_run_follows_a_rehearsal_and_a_real_stimulator_does_not(ros, commander):
    from nirs_bci_msgs.msg import Stimulation

    def beats(name):
        return [each for each in commander.status.messages if each.name == name]

    limits = {"max_current_ma": 12.0, "max_burst_duration": 60.0, "interlock": "none"}
    train = {"channel": 1, "current_ma": 10.0, "pulse_width_us": 250.0, "frequency_hz": 40.0}
    with EMULATORS["p24"]() as device:
        for name, backend in {"dry": {}, "real": {"backend": "p24", "port": device.port}}.items():
            given = limits | backend | {"log_file": ros.folder / f"{name}.jsonl"}
            ros.start("nirs_bci_control", "stimulator", given, name=name)
        commander.repeated["bci/stimulation"] = Stimulation(
            origin=Origin.LIVE, valid_for=1.0, **train
        )
        for name in ("dry", "real"):
            commander.wait_for(lambda status, name=name: status.name == name and not status.fault)
        commander.permit.state, commander.permit.grant_id = "active", 1
        wait_until(lambda: beats("dry")[-1].active, "the dry run's burst")
        heard = len(beats("real"))
        wait_until(lambda: len(beats("real")) > heard + 5, "more heartbeats")
        assert (device.history, beats("real")[-1].fault) == ([], "")
        commander.permit.granted = True
        wait_until(lambda: device.stimulating, "the same request to pass with a grant")

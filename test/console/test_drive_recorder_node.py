import hashlib
import signal

from ros_harness import wait_until

from nirs_bci_core.resources import find_config


def test_a_drive_without_a_console_is_on_record_even_after_a_kill(ros, cli, tmp_path):
    from geometry_msgs.msg import TwistStamped
    from std_msgs.msg import Bool
    from std_srvs.srv import SetBool

    from nirs_bci_msgs.msg import Permit

    run, model = tmp_path / "P01_2026-03-02-141500.snirf", tmp_path / "me.nbci"
    cli("simulate", "--out", run, "--seed", 1, "--tasks", "sums", "--instrument", "yn-502")
    cli("train", run, "--method", "lda", "--out", model)
    permits = ros.watch(Permit, "/lab/bci/permit")
    velocities = ros.watch(TwistStamped, "/lab/mock/cmd_vel")

    def start(package, executable, namespace="/lab", **parameters):
        return ros.start(f"nirs_bci_{package}", executable, parameters, namespace=namespace)

    def report(folder):
        return cli("report", tmp_path / folder, check=False).out

    kept, killed = (
        start("console", "drive_recorder", data_folder=tmp_path / name, participant="P02")
        for name in ("kept", "killed")
    )
    commander = start("control", "commander", mock=True, grace=5.0, max_lag=5.0)
    start("decoder", "decoder", model=model, mode="direct", commands="sums=forward")
    start("driver", "driver", instrument="yn-502", tasks="sums", speed=8.0, seed=2)
    for name in ("kept", "killed"):
        wait_until(
            lambda name=name: all(w in report(name) for w in ("robot-", "model-", "speed: 8"))
        )
    velocities.wait_for_publisher()
    senders = ros.node.get_publishers_info_by_topic("/lab/mock/cmd_vel")
    assert "drive_recorder" not in [each.node_name for each in senders]
    listeners = ros.node.get_subscriptions_info_by_topic("/lab/mock/cmd_vel")
    assert [each.node_name for each in listeners] == ["test"]

    kept.send_signal(signal.SIGSTOP)  # A recorder that hangs holds nothing up, and catches up.
    assert ros.call(SetBool, "/lab/bci/enable", data=True).success
    velocities.wait_for(lambda message: message.twist.linear.x > 0)
    ros.publisher(Bool, "/lab/bci/estop", subscribers=2).publish(Bool(data=True))
    permits.wait_for(lambda permit: permit.state == Permit.ESTOP)
    kept.send_signal(signal.SIGCONT)
    wait_until(lambda: "emergency stop" in report("killed"))
    killed.stop(signal.SIGKILL)
    assert commander.stop() == 0
    assert kept.stop() == 0

    for text in (report("kept"), report("killed")):
        for file in (model, find_config("robots", "mobile")):
            assert hashlib.sha256(file.read_bytes()).hexdigest() in text
        assert "Drive 1: P02 drove with a model of P01" in text
        assert "The data was simulated" in text
        assert "grace: 5.0" in text
        lines = [" ".join(line.split()) for line in text.splitlines()]
        assert any(line.endswith("command forward the decoder said 'sums'") for line in lines)
        assert any(line.startswith("Ended by emergency stop") for line in lines)
    assert "has no end" in report("killed")
    assert "has no end" not in report("kept")

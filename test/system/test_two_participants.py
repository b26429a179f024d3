import time

from synthetic import from_a_head, synthetic_run

from nirs_bci_decoder.model_file import save_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import write_recording

TASKS = {"/left": "forward", "/right": "back"}


def test_two_participants_in_two_namespaces_do_not_disturb_each_other(ros, tmp_path):
    from commander_rig import LENIENT, Operator
    from geometry_msgs.msg import TwistStamped

    velocities = {name: ros.watch(TwistStamped, f"{name}/mock/cmd_vel") for name in TASKS}
    for name, task in TASKS.items():
        model, file = tmp_path / f"{task}.nbci", tmp_path / f"{task}.snirf"
        save_model(train([from_a_head(synthetic_run(1, (task,)))], "lda"), model)
        write_recording(from_a_head(synthetic_run(2, (task,), trials=60)), file)
        ros.start("nirs_bci_control", "commander", {"mock": True} | LENIENT, namespace=name)
        ros.start("nirs_bci_decoder", "decoder", {"model": model, "mode": "direct"}, namespace=name)
        ros.start("nirs_bci_driver", "driver", {"file": file, "speed": 20}, namespace=name)
    left, right = (Operator(ros, name) for name in TASKS)

    left.activate()
    velocities["/left"].wait_for(lambda velocity: velocity.twist.linear.x > 0)
    assert right.permits.wait_for(since=time.monotonic()).state == "disabled"
    right.activate()
    left.set_estop(True)
    left.wait_for("estop")
    velocities["/right"].wait_for(lambda velocity: velocity.twist.linear.x < 0, time.monotonic())
    assert all(velocity.twist.linear.x >= 0 for velocity in velocities["/left"].messages)
    assert all(velocity.twist.linear.x <= 0 for velocity in velocities["/right"].messages)

from nirs_bci_bringup.demo_status import DemoStatus


def test_a_selections_leader_is_shown_until_it_is_picked():
    status = DemoStatus(origin="simulated", decision="rest")
    status.note_selection(["desk", "sofa"], [0.0, 0.0])
    assert "decoded: rest " in status.news(0)
    status.note_selection(["desk", "sofa"], [0.1, 0.62])
    assert "decoded: sofa 62% " in status.news(10)
    status.note_command("sofa")
    assert "decoded: sofa  " in status.news(11)


def test_a_goal_is_under_way_until_its_stop_is_confirmed():
    status = DemoStatus()
    status.note_goal(1, "Desk", "succeeded", "")
    for state, is_under_way in (("running", True), ("cancelling", True), ("cancelled", False)):
        status.note_goal(2, "Sofa", state, "")
        assert status.is_goal_under_way == is_under_way
    assert status.summary().endswith("Goals: 1 succeeded, 1 cancelled.")


def test_an_arm_is_shown_from_its_first_move_on():
    status = DemoStatus(origin="simulated")
    for elapsed, at, is_shown in ((0, 0.001, False), (10, 0.3, True), (20, 0.0, True)):
        status.note_joints({"elbow": at})
        assert ("elbow" in status.news(elapsed)) == is_shown

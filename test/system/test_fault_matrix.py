"""Every fault, on every kind of output, while it moves. benchmarks/time_to_stop.py times them."""

import pytest

# Long enough for a loaded machine, and the longest permit that an output node honours.
GRACE = 1.0


@pytest.mark.timeout(900)
@pytest.mark.parametrize(
    "groups",
    [("DATA_FAULTS",), ("OPERATOR_FAULTS", "CLOCK_FAULTS", "OUTPUT_FAULTS"), ("COMMANDER_FAULTS",)],
    ids=["data", "operator, clock and outputs", "commander"],
)
def test_after_a_fault_every_output_stops_and_stays_stopped_until_enabled(ros, groups):
    """https://github.com/sccn/lsl_archived/issues/367: old data was acted on after a stall."""
    import fault_rig

    faults = [each for group in groups for each in getattr(fault_rig, group).items()]
    with fault_rig.Rig(ros, grace=GRACE) as rig:
        for name, fault in faults:
            print(name)
            assert not rig.suffer(fault).surprises, name

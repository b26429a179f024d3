"""What a person's response profile predicts of choosing with it."""

import dataclasses

from nirs_bci_decoder.responses.profile import ResponseProfile
from nirs_bci_decoder.scoring.verdict import Verdict

# Seconds of rest between two efforts for one item. Sooner, one response's fall hides the next rise.
USUAL_REST = 10.0
# Rounds of the items that a pick takes: so many for anyone, and so many more divided by d' squared.
_LEAST_ROUNDS, _ROUNDS_AT_ONE = 1.6, 10.0


def seconds_per_pick(profile: ResponseProfile) -> float | None:
    """Among four items, with the default budgets; None if no task shows a response.

    The form is that of a sequential test's length. The constants were fitted in closed loops.
    """
    return min(
        (
            (duration + USUAL_REST) * (_LEAST_ROUNDS + _ROUNDS_AT_ONE / separation**2)
            for duration, separation in zip(profile.durations, profile.separations, strict=True)
            if separation
        ),
        default=None,
    )


def with_prediction(verdict: Verdict, profile: ResponseProfile | None) -> Verdict:
    seconds = seconds_per_pick(profile) if profile else None
    return dataclasses.replace(verdict, seconds_per_pick=seconds)

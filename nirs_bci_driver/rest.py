"""A condition that a lab has named Rest or REST is no task."""

import dataclasses

from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Recording


def plain_label(label: str) -> str:
    return REST if label.lower().strip(". ") == REST else label


def with_plain_rest(recording: Recording) -> Recording:
    events = (dataclasses.replace(each, label=plain_label(each.label)) for each in recording.events)
    return dataclasses.replace(recording, events=tuple(events))

"""A condition that a lab has named Rest or REST is no task."""

from nirs_bci_core.labels import REST


def plain_label(label: str) -> str:
    return REST if label.lower().strip(". ") == REST else label

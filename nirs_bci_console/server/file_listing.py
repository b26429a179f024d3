"""The data folder, as the page lists it."""

from nirs_bci_console.catalogue import Catalogue, ModelEntry
from nirs_bci_console.data_folder import MODELS, RECORDINGS, REPORTS, DataFolder
from nirs_bci_console.server.reports import Json
from nirs_bci_console.verdict_grade import grade
from nirs_bci_driver.formats import journal


def file_listing(folder: DataFolder, catalogue: Catalogue) -> Json:
    """Each category's names, newest first, and under `about` what is known of each file."""
    runs, models = catalogue.runs()[::-1], catalogue.models()[::-1]
    about: Json = {model.path.name: _describe(model) for model in models}
    for run in runs:
        people = [run.participant] if run.participant else []
        about[run.path.name] = {"people": people, "session": run.session}
    return {
        RECORDINGS: [run.path.name for run in runs],
        MODELS: [model.path.name for model in models],
        REPORTS: folder.names(REPORTS),
        "journals": [path.name for path in folder.paths(RECORDINGS, journal.SUFFIX)],
        "about": about,
    }


def _describe(model: ModelEntry) -> Json:
    is_good, words = grade(model.verdict) if model.method else (False, "cannot be read")
    return {
        "people": model.people,
        "can_update": model.can_update,
        "can_check": bool(model.task_with(4.0)),
        "is_good": is_good,
        "verdict": f"{words} (simulated)" if model.simulated else words,
    }

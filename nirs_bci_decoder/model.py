"""A trained method, with what must be known to use it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nirs_bci_decoder.choosing.profile import ResponseProfile
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.preprocessing.base import Preprocessor
from nirs_bci_decoder.scoring.verdict import Verdict
from nirs_bci_decoder.training_data.provenance import TrainingRun
from nirs_bci_decoder.training_data.signature import Signature


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """What `train` returns, and a model file holds.

    Parameters
    ----------
    method : Method
        Fitted.
    preprocessors : tuple of Preprocessor
        Fitted; they run in this order before the method.
    signature : Signature
        The channels, rate and unit that the model was made for.
    trained_on : tuple of TrainingRun
        Fingerprints by which training data is recognised, so that it is never scored.
    verdict : Verdict or None
    responses : ResponseProfile or None
        What `mode:=select` needs, whatever the method. None for EEG, and in the first release.
    pick_counts : mapping
        Each command's recent picks, by which the menus are ordered.
    """

    method: Method
    preprocessors: tuple[Preprocessor, ...]
    signature: Signature
    trained_on: tuple[TrainingRun, ...]
    verdict: Verdict | None = None
    responses: ResponseProfile | None = None
    pick_counts: Mapping[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        signature, tasks = self.signature, ", ".join(self.labels[1:])
        data = f"{len(signature.channels)} channels of {signature.kind.value}"
        lines = [f"<Model {self.method.name}: {tasks}; {data} at {signature.rate:g} Hz>"]
        return "\n".join(lines + list(self.verdict.lines()[:1] if self.verdict else []))

    @property
    def labels(self) -> tuple[str, ...]:
        """Rest, then the tasks."""
        return self.method.labels_

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self.trained_on)

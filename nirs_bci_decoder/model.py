"""A trained method, with what must be known to use it."""

from dataclasses import dataclass

from nirs_bci_decoder.method import Method
from nirs_bci_decoder.preprocessing.base import Preprocessor
from nirs_bci_decoder.scoring.verdict import Verdict
from nirs_bci_decoder.training_data.provenance import TrainingRun
from nirs_bci_decoder.training_data.signature import Signature


@dataclass(frozen=True, eq=False)
class Model:
    method: Method
    preprocessors: tuple[Preprocessor, ...]
    signature: Signature
    trained_on: tuple[TrainingRun, ...]
    verdict: Verdict | None = None

    @property
    def labels(self) -> tuple[str, ...]:
        """Rest, then the tasks."""
        return self.method.labels_

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self.trained_on)

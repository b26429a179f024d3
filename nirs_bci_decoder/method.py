"""The interface that every decoding method shares."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import Kind
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.scoring.verdict import Verdict
from nirs_bci_decoder.status import Status, status_of

# Where other packages offer their methods and preprocessing steps.
ENTRY_POINTS = "nirs_bci.methods"

AnyLearner = TypeVar("AnyLearner", bound="Learner")
AnyMethod = TypeVar("AnyMethod", bound="Method")


class Step(NamedTuple):
    """One decision."""

    sample: int  # The newest sample used, counted from the first that the stream was given.
    label: str
    evidence: Floats  # One value for each of the method's labels; NaN where there is none.
    reason: str = ""  # A `Reason` if the label is rest; empty if it is a task.

    @property
    def status(self) -> Status:
        return status_of(self.reason) if self.label == REST else Status.TASK


class Stream(Protocol):
    """A method's running state, from a cold start."""

    def push(self, values: Floats, usable: Bools) -> list[Step]:
        """Decide on the next samples, at least once for each second of them, also while warming up.

        `values` is samples by channels by components, and must not be changed. It is always finite:
        where `usable` is false it holds the last good value. How the samples are split between
        calls must change no step.
        """
        ...


@dataclass(eq=False)
class Learner:
    """A dataclass whose fields are its settings. What `fit` learns ends in an underscore."""

    name: ClassVar[str]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def set_params(self: AnyLearner, **settings: Any) -> AnyLearner:
        vars(self).update(dataclasses.replace(self, **settings).get_params())
        return self

    def learned_state(self) -> dict[str, Any]:
        """What the model file keeps: numbers, text, numeric arrays, and tuples, lists and dicts."""
        return {name: value for name, value in vars(self).items() if name.endswith("_")}

    def restore(self, state: Mapping[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name.endswith("_")})


@dataclass(eq=False)
class Method(Learner, ABC):
    """Turns samples into labels. The first line of a subclass's docstring is shown to users.

    Its parameters are its dataclass fields, each declared with `setting`.

    Attributes
    ----------
    kind : Kind
        What it decodes: hemoglobin, with 2 components (HbO, HbR), or EEG, with 1.
    labels_ : tuple of str
        "rest", then the tasks. Evidence and thresholds have this order.
    """

    kind: ClassVar[Kind] = Kind.HEMOGLOBIN

    if TYPE_CHECKING:  # Annotated only for the type checker, or it would become a setting.
        labels_: tuple[str, ...] = dataclasses.field(init=False)

    @abstractmethod
    def fit(self: AnyMethod, recordings: Sequence[Recording]) -> AnyMethod:
        """Learn `labels_` and all else, from runs that agree in montage, rate and unit.

        Their values are as `Stream.push` gets them, and every trial has a duration.
        """

    @abstractmethod
    def start(self) -> Stream:
        """Begin decoding. This and the stream use numpy alone, to keep the node small."""

    def update(self: AnyMethod, recordings: Sequence[Recording]) -> AnyMethod:
        """Adapt what was learned to a few new trials."""
        raise NirsBciError(f"the method {self.name} cannot be updated; train it anew on all runs")

    def thresholds(self) -> Floats:
        """The evidence at which each label fires; NaN where there is no threshold."""
        return np.full(len(self.labels_), np.nan)

    def silenced_tasks(self) -> tuple[str, ...]:
        """The tasks that never fire, since training found no response to them."""
        return ()

    def verdict(self) -> Verdict | None:
        """What `fit` expects on new data, if it found that out on held-out data of its own."""
        return None

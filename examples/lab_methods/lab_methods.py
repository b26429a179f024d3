"""A lab's own classifier, as a method of nirs_bci."""

from dataclasses import dataclass
from typing import Any

from nirs_bci_core.settings import setting
from nirs_bci_decoder.methods.sklearn_pipeline.method import SklearnMethod


@dataclass(eq=False)
class LabSvm(SklearnMethod):
    """A support vector machine on standardised windows."""

    name = "lab-svm"

    cost: float = setting(1.0, "The SVM's C.", above=0)

    def make_classifier(self) -> Any:
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler
        from sklearn.svm import SVC

        return make_pipeline(StandardScaler(), SVC(C=self.cost, class_weight="balanced"))

"""One classifier for each group of classes, as in the paper on Arabic basic shapes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone

from ocrpipe.classifiers.base import Classifier
from ocrpipe.classifiers.glvq import GLVQ
from ocrpipe.classifiers.kohonen import OLVQ1
from ocrpipe.errors import PipelineError, suggest
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.parallel import spread_map
from ocrpipe.step import Positive, Seed, State, nest_state, part_state, require

_OTHER = "other"
_SCORES_FOR_TEMPERATURE = 500_000


class PartJob(NamedTuple):
    """An unfitted classifier and its data: all that a worker elsewhere needs."""

    classifier: Classifier
    X: Floats
    y: Ints


@dataclass(repr=False, eq=False)
class Subsets(Classifier):
    """A classifier for each group of classes, and a router that weighs the groups.

    A class's score is log P(group) + log P(class | group), so a sure answer in the router's second
    choice can beat a doubtful one in its first. Within a group the order is that of the group's own
    classifier: where the group is known (`--subset`), the router has no say.

    Parameters
    ----------
    groups : each group's name and labels. Labels that the data lack are passed over; those in no
        group make up the group `other`.
    classifier : trained anew for each group; by default OLVQ1.
    router : trained on all classes, whose probabilities are summed by group; by default GLVQ.
    router_weight : multiplies the router's log-probabilities.
    random_state : seed for the parts that have none.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `group_of_class_` is (classes,). `sharpness_` (parts,) holds each part's inverse temperature.

    Examples
    --------
    >>> X, y = [[0], [1], [8], [9]], ["a", "b", "1", "2"]
    >>> groups = {"letters": ["a", "b"], "digits": ["1", "2"]}
    >>> Subsets(groups, random_state=0).fit(X, y).predict([[8.9]]).tolist()
    ['2']
    """

    groups: dict[str, list[str]] | None = None
    classifier: Classifier | None = None
    router: Classifier | None = None
    router_weight: Positive = 1.0
    random_state: Seed = None

    learned: ClassVar[Mapping[str, str]] = {
        "group_of_class_": "int64[classes]",
        "sharpness_": "float64[parts]",
    }

    def bind_labels(self, labels: Sequence[str]) -> None:
        """Say that the classes will be numbers which index `labels`."""
        self._labels = labels

    def subset_classes(self, name: str) -> NDArray[Any]:
        """The classes of one group."""
        present = {self._names()[group]: group for group in np.unique(self.group_of_class_)}
        if name not in present:
            raise PipelineError(f"the model has no subset '{name}'. {suggest(name, present)}")
        return self.classes_[self.group_of_class_ == present[name]]

    def export_state(self) -> State:
        state = super().export_state()
        for number, part in enumerate(self.parts_):
            state |= nest_state(f"parts.{number}", part.export_state())
        return state

    def import_state(self, state: State) -> None:
        super().import_state(state)
        known = (self.group_of_class_ >= 0) & (self.group_of_class_ < len(self._names()))
        require(known.all(), "a class is in a group that the pipeline lacks")
        plan, self.parts_ = self._plan(), []
        require(len(plan) == len(self.sharpness_), "its parts do not fit its groups")
        for number, (part, classes) in enumerate(plan):
            part.import_state(part_state(f"parts.{number}", state))
            require(np.array_equal(part.classes_, classes), "its parts do not fit its groups")
            self.parts_.append(part)

    def _fit(self, X: Floats, y: Ints) -> None:
        self.group_of_class_ = self._assign()
        jobs = []
        for part, classes in self._plan():
            rows = slice(None) if len(classes) == len(self.classes_) else np.isin(y, classes)
            jobs.append(PartJob(part, X[rows], y[rows]))
        fitted = spread_map(train_part, jobs)
        self.parts_ = [part for part, _ in fitted]
        self.sharpness_ = np.array([inverse_temperature for _, inverse_temperature in fitted])
        for part in self.parts_:
            groups = np.unique(self.group_of_class_[part.classes_])
            role = "The router" if len(groups) > 1 else f"Subset '{self._names()[groups[0]]}'"
            self.adaptations_ += [f"{role}: {note}" for note in part.adaptations()]

    def _scores(self, X: Floats) -> Floats:
        scores = np.zeros((len(X), len(self.classes_)), np.float32)
        predictions = [
            (part.classes_, _log_softmax(np.float32(inverse_temperature) * _logits(part, X)))
            for part, inverse_temperature in zip(self.parts_, self.sharpness_, strict=True)
        ]
        if len(groups := self._members()) > 1:
            _, routing = predictions.pop(0)
            for classes in groups:
                scores[:, classes] = self.router_weight * _log_sum(routing[:, classes])
        for classes, within_group in predictions:
            scores[:, classes] += within_group
        return scores

    def _names(self) -> list[str]:
        return list(dict.fromkeys([*(self.groups or {}), _OTHER]))

    def _members(self) -> list[Ints]:
        groups = self.group_of_class_
        return [np.flatnonzero(groups == group) for group in np.unique(groups)]

    def _assign(self) -> Ints:
        names = self._names()
        group_of: dict[str, int] = {}
        for group, labels in enumerate((self.groups or {}).values()):
            for label in (normalize("NFC", written) for written in labels):
                if group_of.setdefault(label, group) != group:
                    first = names[group_of[label]]
                    raise PipelineError(f"'{label}' is in both '{first}' and '{names[group]}'")
        bound = getattr(self, "_labels", None)
        labels = [bound[each] if bound else str(each) for each in self.classes_]
        if strays := [label for label in labels if label not in group_of]:
            listed = ", ".join(f"'{label}'" for label in strays[:10]) + ", ..." * (len(strays) > 10)
            self.adaptations_.append(f"No group lists {listed}, so they are in '{_OTHER}'.")
        return np.array([group_of.get(label, names.index(_OTHER)) for label in labels], np.int64)

    def _plan(self) -> list[tuple[Classifier, Ints]]:
        """Each unfitted part with its classes; the router, if one is needed, comes first."""
        groups, everything = self._members(), np.arange(len(self.classes_))
        plan = [(self.router or GLVQ(), everything)] if len(groups) > 1 else []
        plan += [(self.classifier or OLVQ1(), classes) for classes in groups if len(classes) > 1]
        return [(self._fresh(template), classes) for template, classes in plan]

    def _fresh(self, template: Classifier) -> Classifier:
        if template.takes_planes or isinstance(template, Subsets):
            raise PipelineError(f"{type(template).__name__} cannot be a part of Subsets")
        part: Classifier = clone(template)
        if getattr(part, "random_state", 0) is None:
            part.set_params(random_state=self.random_state)
        return part


def train_part(job: PartJob) -> tuple[Classifier, float]:
    """The fitted classifier, and the inverse temperature that calibrates its softmax."""
    from scipy.optimize import minimize_scalar

    part = job.classifier.fit(job.X, job.y)
    count = _SCORES_FOR_TEMPERATURE // len(part.classes_) + 1
    rows = np.random.default_rng(0).permutation(len(job.y))[:count]
    logits, right = _logits(part, job.X[rows]), np.searchsorted(part.classes_, job.y[rows])
    ranked = np.sort(logits, axis=1)
    unit = 1 / max(float(np.median(ranked[:, -1] - ranked[:, -2])), 1e-6)

    def log_loss(factor: float) -> float:
        log_probabilities = _log_softmax(np.float32(unit * factor) * logits)
        return -float(log_probabilities[np.arange(len(right)), right].mean())

    # A part may make no mistake on its own training data; the bound leaves it some doubt.
    return part, unit * float(minimize_scalar(log_loss, bounds=(0.1, 6), method="bounded").x)


def _logits(part: Classifier, X: Floats) -> Floats:
    scores = part.class_scores(X)
    return -np.log(np.float32(1e-30) - scores) if part.scores_are_distances else scores


def _log_sum(logits: Floats) -> Floats:
    highest = logits.max(axis=1, keepdims=True)
    return highest + np.log(np.exp(np.maximum(logits - highest, -60)).sum(axis=1, keepdims=True))


def _log_softmax(logits: Floats) -> Floats:
    return logits - _log_sum(logits)

"""Several learning rules, one after another on the same codebook."""

from dataclasses import dataclass

from ocrpipe.classifiers.codebook import Codebook
from ocrpipe.classifiers.kohonen import LVQ1, LVQ3, LVQ21, OLVQ1, SampleStartedLVQ
from ocrpipe.classifiers.lvq import LVQ, Run, TrainingData


@dataclass(repr=False, eq=False)
class Cascade(SampleStartedLVQ):
    """LVQ rules chained on one codebook, from the coarsest to the finest, as in LVQ_PAK.

    Parameters
    ----------
    stages : the learners, in order; by default OLVQ1, LVQ1, LVQ2.1 and LVQ3. Only their rules,
        rates and lengths count: the cascade starts the codebook and draws the samples.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `prototypes_` is (prototypes, features), and `prototype_classes_` (prototypes,).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> Cascade(stages=[OLVQ1(), LVQ3()], random_state=0).fit(X, y).predict([[3, 3]]).tolist()
    ['b']
    """

    stages: list[LVQ] | None = None

    def refine(self, codebook: Codebook, data: TrainingData, run: Run | None = None) -> Codebook:
        stages = [*opening_stages(), LVQ3(rate=0.01)] if self.stages is None else self.stages
        for stage in stages:
            stage._check_parameters()
            codebook = stage.refine(codebook, data, run)
        return codebook


def opening_stages() -> list[LVQ]:
    """What LVQ_PAK's users run before LVQ3."""
    return [OLVQ1(), LVQ1(rate=0.01), LVQ21(rate=0.01)]

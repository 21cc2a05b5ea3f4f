"""Kernel ridge regression onto one-hot targets, which is the quick learner of characters.

It needs no iterations, and gives each training sample's leave-one-out answer at no further cost
(Rifkin and Lippert, "Notes on regularized least squares", 2007). Far from all training samples
every score falls to 0, so new classes show as doubt.
"""

from typing import Self

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import strtri

from ocrpipe.runtime.arrays import Floats
from ocrpipe.runtime.parallel import thread_map

_BLOCK = 1024


class KernelRidge:
    """For vectors of length 1, with the kernel exp(-`gamma` |x - y|^2).

    After `fit`, `held_out_` has each sample's scores as they would be without it.
    """

    def __init__(self, gamma: float) -> None:
        self.gamma = gamma

    def fit(self, X: Floats, targets: Floats, ridges: Floats) -> Self:
        """A sample with a larger ridge is trusted less."""
        self._samples = X
        kernel = self._kernel(X)
        kernel[np.diag_indices(len(X))] += ridges
        lower = cholesky(kernel, lower=True, overwrite_a=True, check_finite=False)
        root = strtri(lower, lower=True, overwrite_c=True)[0]  # the inverse of the factor
        self._weights = root.T @ (root @ targets)
        self.held_out_ = targets - self._weights / np.square(root).sum(axis=0)[:, None]
        return self

    def predict(self, X: Floats) -> Floats:
        """(samples, targets) scores."""
        blocks = [X[start : start + _BLOCK] for start in range(0, len(X), _BLOCK)]
        return np.concatenate(thread_map(lambda each: self._kernel(each) @ self._weights, blocks))

    def _kernel(self, X: Floats) -> Floats:
        products: Floats = X @ self._samples.T
        products -= 1
        products *= 2 * self.gamma
        return np.exp(products, out=products)

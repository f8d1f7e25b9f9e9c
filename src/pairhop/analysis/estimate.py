"""A number with its error, and the mean of an ensemble of such numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pairhop.console import with_error
from pairhop.linalg.arrays import Array

Value = TypeVar("Value", covariant=True)
RESOLVED = 2.0  # a value counts as more than zero from this many errors on


@dataclass(frozen=True)
class Estimate(Generic[Value]):
    """A computed number, or an array of them, with its error.

    Attributes
    ----------
    value
        The best value.
    error
        About how far that is from the exact one. It adds up the errors of the time step, of the bond dimension and,
        for an ensemble, one standard error of the mean.
    converged
        Whether every solver behind the value reached its tolerance. If not, the error may be too small.
    notes
        Why it has not converged.

    Examples
    --------
    >>> print(pairhop.Estimate(0.0821, 0.0025))
    0.0821 ± 0.0025
    """

    value: Value
    error: Any
    converged: bool = True
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, value: Any, error: Any, diagnostics: Iterable[str]) -> "Estimate[Any]":
        """It has converged if no diagnostic speaks against it."""
        notes = list(dict.fromkeys(diagnostics))
        return cls(value, error, not notes, notes)

    def __str__(self) -> str:
        value = self.value
        text = with_error(value, self.error) if isinstance(value, float) else f"{value} ± {self.error}"
        return text if self.converged else f"{text} (not converged)"


def stratified_mean(strata: Sequence[tuple[float, Array]], spans: ArrayLike = 0.0) -> Estimate[Array]:
    """The mean and its standard error, from each stratum's probability and its samples as [sample, …].

    A stratum with one sample has no variance. Of n samples, all may miss an outcome whose probability is about
    1/(n + 1), by Laplace's rule. So the error is at least that times ``spans``, by which such an outcome could differ.
    """
    from scipy.special import ndtr, stdtrit

    mean = np.asarray(sum(probability * rows.mean(axis=0) for probability, rows in strata))
    variance, missed = np.zeros(mean.shape), 0.0
    for probability, rows in strata:
        if (count := len(rows)) > 1:
            # With Student's factor, the error of a few samples covers as often as that of many.
            variance += (probability * stdtrit(count - 1, ndtr(1))) ** 2 * rows.var(axis=0, ddof=1) / count
            missed += probability / (count + 1)
    return Estimate(mean, np.maximum(np.sqrt(variance), missed * np.asarray(spans)))

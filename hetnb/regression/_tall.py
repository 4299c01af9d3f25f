"""Long matrices made from many dummies, held as a sparse matrix times a small one.

A million rows and 300 levels take 2.4 GB as an array, and a few dozen MB this way. The functions
here take either kind, and give a plain array wherever that is small.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from scipy import sparse

from hetnb.base.arguments import Floats, Ints
from hetnb.regression.least_squares import LeastSquares, row_blocks

MOST_DENSE = 20_000_000  # entries of dummy columns


@dataclass(frozen=True, eq=False)
class Tall:
    """S T, which stands in for an array in products, and in slices of rows or of columns."""

    S: sparse.csr_array
    T: Floats
    __array_ufunc__ = None  # so that NumPy leaves `vector @ tall` to us

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.S.shape[0], self.T.shape[1]

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.asarray(self.S @ self.T, dtype)

    def __matmul__(self, right: Floats) -> Any:
        return self.S @ (self.T @ right) if right.ndim == 1 else Tall(self.S, self.T @ right)

    def __rmatmul__(self, left: Floats) -> Any:
        return (left @ self.S) @ self.T

    def __truediv__(self, lengths: Floats) -> "Tall":
        return Tall(self.S, self.T / lengths)

    def __getitem__(self, key: Any) -> Any:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        T = self.T[:, columns]
        if rows != slice(None):
            return self.S[rows] @ T
        return self.S @ T if T.ndim == 1 else Tall(self.S, T)


def _tall(parts: Sequence[Any], T: Floats) -> Floats:
    S = sparse.hstack([sparse.csr_array(part) for part in parts], format="csr")
    return cast(Floats, Tall(S, T))


def gram(M: Floats | Tall) -> Floats:
    """M'M."""
    return np.asarray(M.T.T @ ((M.S.T @ M.S) @ M.T) if isinstance(M, Tall) else M.T @ M)


def blocks(M: Floats | Tall, right: Floats | None = None) -> Iterator[Floats]:
    """M, or M times `right`, a block of rows at a time."""
    if isinstance(M, Tall) and right is not None:
        M, right = M @ right, None
    return (M[rows] if right is None else M[rows] @ right for rows in row_blocks(*M.shape))


def row_squares(M: Floats, right: Floats | None = None) -> Floats:
    """Each row's sum of squares: the leverages, if the columns are orthonormal."""
    return np.concatenate([np.einsum("ij,ij->i", part, part) for part in blocks(M, right)])


def beside(M: Floats | Tall, more: Floats) -> Floats:
    """M, and then one or more further columns."""
    if not isinstance(M, Tall):
        return np.vstack([M.T, more.T]).T
    more = more.reshape(len(more), -1)
    return _tall([M.S, more], sparse.block_diag([M.T, np.eye(more.shape[1])]).toarray())


def less(M: Floats | Tall, U: Floats, C: Floats) -> Floats:
    """M - U C, where U has few columns."""
    return _tall([M.S, U], np.vstack([M.T, -C])) if isinstance(M, Tall) else M - U @ C


def orthonormal(solution: LeastSquares, X: Floats, rows: Ints | slice) -> Floats:
    """These rows of Q, for the regression on X."""
    n, kept = len(X), solution.kept
    rare = n * len(kept) > MOST_DENSE and [np.count_nonzero(X[:, j]) < n / 8 for j in kept]
    if not rare or n * sum(rare) <= MOST_DENSE:
        return solution.q()[rows]
    centre = solution.centre[kept]
    root = np.ones(n) if solution.weights is None else np.sqrt(solution.weights)
    # Only the full columns are centred here. The last column takes the others' centres off.
    columns = [
        sparse.csc_array((root * (X[:, j] - shift))[rows, None])
        for j, shift in zip(kept, np.where(rare, 0, centre))
    ]
    T = np.vstack([solution._inverse, -np.where(rare, centre, 0) @ solution._inverse])
    return _tall([sparse.hstack(columns, format="csc"), root[rows, None]], T)


def with_dummies(numeric: Floats, dummies: Sequence[tuple[Floats, int]], order: Ints) -> Floats:
    """`numeric` and then, for each (codes, level), a centred dummy of length 1; in `order`."""
    n, k = numeric.shape
    if not dummies and np.array_equal(order, np.arange(len(order))):
        return numeric[:, : len(order)]
    members = [(codes == level).nonzero()[0] for codes, level in dummies]
    counts = np.array([len(rows) for rows in members])
    height = 1 / np.sqrt(counts * (1 - counts / n))
    if n * len(dummies) > MOST_DENSE:
        entries = np.repeat(height, counts), np.concatenate(members), np.r_[0, counts.cumsum()]
        T = np.vstack([np.eye(k + len(counts)), np.r_[np.zeros(k), -height * counts / n]])
        D = sparse.csc_array(entries, shape=(n, len(counts)))
        return _tall([numeric, D, np.ones((n, 1))], T[:, order])
    columns = np.empty((n, len(order)), order="F")
    for column, j in zip(columns.T, order - k):
        column[:] = numeric[:, j + k] if j < 0 else -height[j] * counts[j] / n
        if j >= 0:
            column[members[j]] += height[j]
    return columns

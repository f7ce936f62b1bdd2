"""The loss distribution by Fourier inversion: Laurent and Gregory, "Basket default swaps, CDOs and factor
copulas"."""

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.lattice import Lattice
from xlcdo._engine.kernels.vector.special import VECTORISED

# Frequencies are taken this many at a time, so that the names' transforms stay in the processor's cache.
_BLOCK = 64
# A state's weighted transform only shrinks as names are added; under this it is dropped.
_NEGLIGIBLE = 1e-25
# Inversion leaves noise near 1e-17 where there is no probability.
_NOISE = 2e-16


class Spectra:
    """The characteristic function of the loss, by slot, as states are added to it."""

    def __init__(self, lattice: Lattice, slots: int) -> None:
        from scipy.fft import next_fast_len

        self._lattice = lattice
        # The transform covers every possible loss, so that none wraps round.
        self._length = next_fast_len(lattice.reach + 1, real=True)
        self._roots = np.exp(-2j * np.pi * np.arange(self._length) / self._length)
        self.total = np.zeros((slots, self._length // 2 + 1), np.complex128)

    def add(self, total: np.ndarray, slots: Ints, weights: Floats, default: Floats) -> None:
        """To some slots of `total`."""
        lattice = self._lattice
        _add(total, self._roots, slots, weights, default, lattice.counts, lattice.steps, lattice.excess)

    def probabilities(self, points: int) -> Floats:
        """By slot and lattice point."""
        found = np.fft.irfft(self.total, self._length)[:, :points]
        return np.where(found > _NOISE, found, 0.0)


@kernel(**VECTORISED)
def _add(
    total: np.ndarray,
    roots: np.ndarray,
    slots: Ints,
    weights: Floats,
    default: Floats,
    counts: Ints,
    steps: Ints,
    excess: Floats,
) -> None:
    # Each row's transform on default, less one.
    cosines, sines = np.empty((len(steps), _BLOCK)), np.empty((len(steps), _BLOCK))
    real, imaginary, a, b = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK)
    for first in range(0, total.shape[1], _BLOCK):
        size = min(_BLOCK, total.shape[1] - first)
        for row in range(len(steps)):
            for j in range(size):
                shared = 1 - excess[row] + excess[row] * roots[first + j]
                jump = roots[(first + j) * steps[row] % len(roots)] * shared - 1
                cosines[row, j], sines[row, j] = jump.real, jump.imag
        for state in range(len(slots)):
            for j in range(size):
                real[j], imaginary[j] = weights[state], 0.0
            for row in range(len(steps)):
                p, names = default[state, row], counts[row]
                for j in range(size):
                    a[j], b[j] = 1 + p * cosines[row, j], p * sines[row, j]
                # A row's identical names are one power, taken by squaring.
                while names:
                    if names % 2:
                        for j in range(size):
                            x, y = real[j], imaginary[j]
                            real[j], imaginary[j] = x * a[j] - y * b[j], x * b[j] + y * a[j]
                    names //= 2
                    for j in range(size if names else 0):
                        a[j], b[j] = a[j] * a[j] - b[j] * b[j], 2 * a[j] * b[j]
                if row % 8 == 7:
                    left = 0
                    for j in range(size):
                        kept = abs(real[j]) + abs(imaginary[j]) > _NEGLIGIBLE
                        real[j], imaginary[j] = real[j] * kept, imaginary[j] * kept
                        left += kept
                    if not left:
                        break
            for j in range(size):
                total[slots[state], first + j] += complex(real[j], imaginary[j])

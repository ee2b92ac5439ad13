"""The frames that are added up into one picture, and the low-discrepancy sequences that tell them apart."""

from dataclasses import dataclass

# The steps of Roberts's R2 sequence: the powers of one over the plastic number.
_R2 = (0.7548776662466927, 0.5698402909980532)


@dataclass(frozen=True)
class Sample:
    """One of the frames of a picture. Index 0 starts the sums afresh, and after the `last` they are freed.

    A `tinted` picture gives shade the colour of the light that reaches it. That takes pipelines of its own, which a
    window must not wait for.
    """

    index: int
    last: bool = False
    tinted: bool = False

    @property
    def offset(self) -> tuple[float, float]:
        """A point of the square from -0.5 to 0.5, whose centre comes first."""
        # Sobol's sequence: any 2**n samples divide the pixel evenly, in rows, in columns and in squares.
        y, term = 0, 1 << 31
        for bit in range(self.index.bit_length()):
            y ^= term * (self.index >> bit & 1)
            term ^= term >> 1
        return (halton(self.index, 2) + 0.5) % 1 - 0.5, (y / 2**32 + 0.5) % 1 - 0.5


def r2(index: int) -> tuple[float, float]:
    """Return a point of the unit square from Roberts's R2 sequence."""
    return (0.5 + index * _R2[0]) % 1, (0.5 + index * _R2[1]) % 1


def halton(index: int, base: int) -> float:
    """Return a term of Halton's sequence: the index's digits, mirrored about the point."""
    value, unit = 0.0, 1.0
    while index:
        index, digit = divmod(index, base)
        unit /= base
        value += digit * unit
    return value

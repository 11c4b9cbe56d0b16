"""How far an object has gone."""

from dataclasses import dataclass

# A step counts from this share of the object's size, and this many working pixels. Shorter ones
# are mostly its outline's flicker and its limbs' swing, and would add up while it stands still.
LEAST_SHARE, LEAST_STEP = 0.3, 1.5


@dataclass(slots=True)
class Odometer:
    """Points are x + yj, in working pixels. Lengths count a pixel's width as `aspect` heights."""

    aspect: float
    _mark: complex | None = None
    _counted: float = 0.0
    _rest: float = 0.0

    @property
    def distance(self) -> float:
        return self._counted + self._rest

    def shift(self, camera: complex) -> None:
        """The scene has moved so far in the picture."""
        if self._mark is not None:
            self._mark += camera

    def see(self, centre: complex, size: float) -> None:
        if self._mark is None:
            self._mark = centre
        step = centre - self._mark
        self._rest = abs(complex(step.real * self.aspect, step.imag))
        if self._rest >= max(LEAST_SHARE * size, LEAST_STEP):
            self._counted, self._rest, self._mark = self.distance, 0.0, centre

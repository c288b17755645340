"""The parameters of the two-way model, and the design rows that they give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.cells import label_text
from reserving_udfs.triangles.triangle import Triangle


@dataclass(frozen=True, eq=False)
class Layout:
    """The constant, an effect for each of `origins` and `ages` but the `base` ones, and then the steps.

    With `walks`, every age effect takes a step from each origin to the next. The steps are ordered by age.
    """

    triangle: Triangle
    origins: Mask
    ages: Mask
    base: tuple[int, int]
    walks: bool = False

    @cached_property
    def origin_effects(self) -> Floats:
        """Origins by their effects: 1 where the effect is the origin's own."""
        return np.eye(len(self.origins))[:, self.origins & (np.arange(len(self.origins)) != self.base[0])]

    @cached_property
    def age_effects(self) -> Floats:
        return np.eye(len(self.ages))[:, self.ages & (np.arange(len(self.ages)) != self.base[1])]

    @cached_property
    def names(self) -> list[str]:
        """Of the parameters before the steps."""
        origins, ages = self.origin_effects.argmax(axis=0), self.age_effects.argmax(axis=0)
        return [
            "constant",
            *(effect_name("origin", self.triangle.origins[i]) for i in origins),
            *(effect_name("age", self.triangle.ages[j]) for j in ages),
        ]

    @property
    def size(self) -> int:
        return len(self.names) + self.walks * self.age_effects.shape[1] * (len(self.origins) - 1)

    def design(self, cells: Mask) -> Floats:
        rows, columns = np.nonzero(cells)
        parts = [np.ones((len(rows), 1)), self.origin_effects[rows], self.age_effects[columns]]
        if self.walks:
            taken = np.arange(1, len(self.origins)) <= rows[:, None]
            steps = self.age_effects[columns][:, :, None] * taken[:, None, :]
            parts.append(steps.reshape(len(rows), self.size - len(self.names)))
        return np.hstack(parts)

    def origin_rows(self) -> Floats:
        """Origins by parameters: the row that picks each origin's effect."""
        rows = np.zeros((len(self.origins), self.size))
        rows[:, 1 : 1 + self.origin_effects.shape[1]] = self.origin_effects
        return rows


def effect_name(direction: str, label: object) -> str:
    return f"{direction} {label_text(label)}"

"""The parameters of the two-way model, and the design rows that they give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.cells import label_text
from reserving_udfs.models.design.formula import parse_formula
from reserving_udfs.models.design.matrix import Design, Rows, build_design, cell_labels, cell_rows
from reserving_udfs.triangles.triangle import Triangle


@dataclass(frozen=True, eq=False)
class TwoWayLayout:
    """The constant, an effect for each of `origins` and `ages` but the `base` ones, and then the steps.

    With `walks`, every age effect takes a step from each origin to the next. The steps are ordered by age.
    """

    triangle: Triangle
    origins: Mask
    ages: Mask
    base: tuple[int, int]
    walks: bool = False

    @cached_property
    def names(self) -> list[str]:
        """The names of the constant and the effects. The steps have none."""
        return ["constant", *self._effects.names[1:]]

    @property
    def size(self) -> int:
        steps = int(self.ages.sum() - 1) * (len(self.origins) - 1) if self.walks else 0
        return len(self.names) + steps

    def design(self, cells: Mask) -> Floats:
        effects = self._effects.rows(self._rows(cells))
        if not self.walks:
            return effects
        taken = np.arange(1, len(self.origins)) <= np.nonzero(cells)[0][:, None]
        steps = effects[:, self.origins.sum() :, None] * taken[:, None, :]
        return np.hstack([effects, steps.reshape(len(effects), self.size - len(self.names))])

    def origin_rows(self) -> Floats:
        """Origins by parameters: the row that picks each origin's effect."""
        return self.design(np.indices(self.triangle.shape)[1] == self.base[1]) - np.eye(1, self.size)

    @cached_property
    def _effects(self) -> Design:
        """The base origin's row and the base age's column hold every level."""
        rows, columns = np.indices(self.triangle.shape)
        cross = (rows == self.base[0]) | (columns == self.base[1])
        return build_design(parse_formula("C(origin) + C(age)"), self._rows(cross), cell_labels(self.triangle))

    def _rows(self, cells: Mask) -> Rows:
        """The base, and whatever has no effect, are level 0, which a design leaves out."""
        rows, columns = np.indices(cells.shape)
        origin, age = (
            np.where(has[at] & (at != base), at + 1.0, 0)
            for has, at, base in zip((self.origins, self.ages), (rows, columns), self.base, strict=True)
        )
        return cell_rows(self.triangle, cells, origin=origin, age=age)


def effect_name(direction: str, label: object) -> str:
    return f"{direction} {label_text(label)}"

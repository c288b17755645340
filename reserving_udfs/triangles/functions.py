"""Worksheet functions that reshape a triangle."""

from reserving_udfs.core.answer import Answer
from reserving_udfs.core.function import Function
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import grid_table
from reserving_udfs.triangles.inputs import TRIANGLE
from reserving_udfs.triangles.reader import READING_OPTIONS
from reserving_udfs.triangles.triangle import Triangle


def _conversion(form: str) -> Function:
    def compute(options: Options, triangle: Triangle) -> Answer:
        table = grid_table(triangle.origins, triangle.ages, getattr(triangle, form))
        return Answer({"triangle": lambda: table}, triangle.notes)

    return Function(
        name=form,
        title=f"{form.capitalize()} triangle",
        help=f"The triangle in {form} form.",
        group="Data",
        compute=compute,
        data=(TRIANGLE,),
        options=READING_OPTIONS,
        outputs={"triangle": f"The {form} amounts by origin and age."},
        sheet=("triangle",),
    )


FUNCTIONS = (_conversion("cumulative"), _conversion("incremental"))

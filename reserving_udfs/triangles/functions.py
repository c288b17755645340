"""Worksheet functions that build, check and reshape a triangle."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from reserving_udfs.core.answer import Answer
from reserving_udfs.core.function import Function
from reserving_udfs.core.options import Option, Options, integer, rate
from reserving_udfs.reading.dates import month_end_option
from reserving_udfs.reading.triangle import READING_OPTIONS
from reserving_udfs.triangles import checking, inspection, reshaping
from reserving_udfs.triangles.grains import GRAIN_OPTIONS
from reserving_udfs.triangles.inputs import TRIANGLE, cells_input
from reserving_udfs.triangles.listings import function as listing
from reserving_udfs.triangles.triangle import Triangle


def _function(
    name: str,
    title: str,
    help: str,
    compute: Callable[..., Answer],
    outputs: dict[str, str],
    *options: Option,
    **more: Any,
) -> Function:
    return Function(
        name=name,
        title=title,
        help=help,
        group="Data",
        compute=compute,
        data=(TRIANGLE,),
        options=(*options, *READING_OPTIONS),
        outputs=outputs,
        sheet=tuple(outputs),
        **more,
    )


def _converted(form: str, options: Options, triangle: Triangle) -> Answer:
    return reshaping.as_answer(triangle, getattr(triangle, form))


_CUMULATIVE = {"triangle": "The cumulative amounts by origin and age."}
_CHECKS = {
    "cells": "The cells that deserve a second look.",
    "summary": "The size, period and total as read.",
    **_CUMULATIVE,
}

FUNCTIONS = (
    *(
        _function(
            form,
            f"{form.capitalize()} triangle",
            f"The triangle in {form} form.",
            partial(_converted, form),
            {"triangle": f"The {form} amounts by origin and age."},
        )
        for form in ("cumulative", "incremental")
    ),
    listing.FUNCTION,
    Function(
        name="check",
        title="Check triangle",
        help="How the range was read, and its zeros, negatives, holes and outlying link ratios, cell by cell.",
        group="Data",
        compute=checking.check,
        data=(replace(TRIANGLE, read=checking.read_checked),),
        options=READING_OPTIONS,
        outputs=_CHECKS | inspection.OUTPUTS,
        sheet=(*_CHECKS, *inspection.OUTPUTS),
    ),
    _function(
        "diagonal",
        "Latest diagonal",
        "Each origin's latest age, amount and increment.",
        reshaping.diagonal,
        {"diagonal": "The latest diagonal, with its total."},
    ),
    _function(
        "regrain",
        "Change of grain",
        "The triangle with longer origin periods, longer steps of age, or both. The latest diagonal is kept.",
        reshaping.regrain,
        _CUMULATIVE,
        *GRAIN_OPTIONS,
    ),
    _function(
        "as_at",
        "As at an earlier date",
        "The triangle as it stood at an earlier valuation.",
        reshaping.as_at,
        _CUMULATIVE,
        integer("diagonals", 1, "The number of diagonals to take off.", high=1000),
        month_end_option("date", "The earlier valuation date, in place of diagonals."),
    ),
    _function(
        "deflate",
        "Deflate",
        "The triangle with every increment restated in the money of the latest calendar period.",
        reshaping.deflate,
        _CUMULATIVE,
        rate("rate", None, "A constant yearly rate of inflation, in place of an index.", low=-0.9, high=10),
        ranges=(cells_input("index", "A price index for each diagonal, oldest first; or by labelled period."),),
        example={"triangle": "taylor_ashe", "options": "rate=3%"},
    ),
)

"""The ranges that the booking functions hand to the model."""

from dataclasses import replace

from reserving_udfs.analysis.chosen import passed_on
from reserving_udfs.booking.discounting.payments import CURVE
from reserving_udfs.models.earning.basis import ORIGIN_BASIS

LIABILITY_BASIS = replace(ORIGIN_BASIS, default="earned")  # a liability holds no claim that has yet to occur

# Their order is part of the worksheet functions, and other arguments follow them.
SELECTIONS = ("weights", "selected", "blend", "reported_weights", "reported_selected")
BOOKING_RANGES = passed_on("exposure", "reported", *SELECTIONS)
VALUATION_RANGES = (CURVE, *BOOKING_RANGES, *passed_on("layout", "priors", "replacements"))

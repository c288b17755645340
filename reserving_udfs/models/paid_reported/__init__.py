"""Methods that use paid and reported amounts together."""

from reserving_udfs.models.paid_reported import munich

MODELS = (munich.MODEL,)

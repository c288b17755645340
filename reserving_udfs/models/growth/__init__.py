"""Clark's growth curves."""

from reserving_udfs.models.growth import clark

MODELS = (clark.MODEL,)

"""A blend of methods by origin: the reserve that is booked."""

from reserving_udfs.models.blend.model import MODEL

MODELS = (MODEL,)

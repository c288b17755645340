"""Models with products of age, period and cohort parameters."""

from reserving_udfs.models.bilinear.reserves import RENSHAW_HABERMAN, TAYLOR_VERBEEK
from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = (TAYLOR_VERBEEK, RENSHAW_HABERMAN)

"""Every reserving model, by name. A family lists its own in `MODELS`."""

from reserving_udfs.core.cells import label_key
from reserving_udfs.core.errors import unknown
from reserving_udfs.models import chain_ladder, exposure, glm
from reserving_udfs.models.model import Model

MODELS: dict[str, Model] = {model.name: model for family in (chain_ladder, exposure, glm) for model in family.MODELS}


def find_model(name: str) -> Model:
    key = label_key(name).replace(" ", "_").replace("-", "_")
    if key not in MODELS:
        raise unknown("model", name, MODELS)
    return MODELS[key]

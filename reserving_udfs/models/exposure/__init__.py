"""Methods that lean on a prior ultimate from exposure."""

from reserving_udfs.models.exposure.methods import BENKTANDER, BORNHUETTER_FERGUSON, CAPE_COD, EXPECTED_LOSS

MODELS = (BORNHUETTER_FERGUSON, CAPE_COD, BENKTANDER, EXPECTED_LOSS)

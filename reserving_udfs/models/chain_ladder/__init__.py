"""The chain ladder: a development pattern, and the models that put an error around it."""

from reserving_udfs.models.chain_ladder import bootstrap, chainladder, mack

MODELS = (chainladder.MODEL, mack.MODEL, bootstrap.MODEL)

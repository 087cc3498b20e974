"""The walking models by name, as results store them."""

from typing import Any

from qcwalk.models.bound_pair import BoundPair
from qcwalk.models.cell import Model
from qcwalk.models.centipede import Centipede
from qcwalk.models.cluster import Cluster
from qcwalk.models.walker import Walker

MODELS: dict[str, type[Model]] = {
    "centipede": Centipede,
    "walker": Walker,
    "pair": BoundPair,
    "cluster": Cluster,
}


def model_to_dict(model: Model) -> dict[str, Any]:
    """A model as plain JSON values."""
    name = next(name for name, kind in MODELS.items() if isinstance(model, kind))
    return {"name": name, **model._stored()}


def model_from_dict(fields: dict[str, Any]) -> Model:
    """The inverse of `model_to_dict`."""
    return MODELS[fields["name"]](**{key: value for key, value in fields.items() if key != "name"})

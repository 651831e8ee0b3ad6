"""Convert a fitted scikit-learn model to ONNX."""

import warnings
from typing import Any

import numpy as np

from beatprint.learning.onnx_model import OnnxModel
from beatprint.learning.training_set import TrainingSet

_OPSET = 17


def export(estimator: Any, table: TrainingSet, outputs: int) -> OnnxModel:
    """Convert an estimator that was fitted on the table."""
    from skl2onnx import to_onnx

    options = {"zipmap": False} if hasattr(estimator, "predict_proba") else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the converter uses names that its own dependencies have deprecated
        graph = to_onnx(estimator, table.features[:1].astype(np.float32), options=options, target_opset=_OPSET)

    # The converter gives a random name and an unordered list of operator sets; a seed must fix every byte.
    graph.graph.name = "beatprint"
    opsets = sorted({(opset.domain, opset.version) for opset in graph.opset_import})
    del graph.opset_import[:]
    for domain, version in opsets:
        graph.opset_import.add(domain=domain, version=version)
    return OnnxModel(graph.SerializeToString(), dict(table.groups), outputs)

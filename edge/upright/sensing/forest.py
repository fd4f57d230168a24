"""Runs an exported forest on integer features."""

from collections.abc import Mapping

import numpy as np

from upright.errors import UprightError
from upright.sensing.fixed import ONE

FOREST_FORMAT = "1"  # rises when a feature changes its meaning


class Forest:
    """ONNX, from (n, features) int32 to class probabilities. Its metadata names the features."""

    def __init__(self, model: bytes) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1  # no spinning pools
        options.enable_cpu_mem_arena = False
        options.log_severity_level = 3
        try:
            self._session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
            self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map
        except Exception:  # onnxruntime's errors share no base class
            self.metadata = {}
        if self.metadata.get("upright_format") != FOREST_FORMAT:
            raise UprightError(
                "The forest is damaged, or not one for this Upright. Rebuild it with "
                "`upright-lab train`, or remove `fall.forests` to use the shipped one."
            )
        self._names = self.metadata["features"].split(",")

    def belief(self, features: Mapping[str, int]) -> int:
        """The Q8 probability of the positive class."""
        row = np.array([[features[name] for name in self._names]], np.int32)
        (probabilities,) = self._session.run(["probabilities"], {"features": row})
        return round(float(probabilities[0, 1]) * ONE)

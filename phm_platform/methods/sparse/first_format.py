"""Reading a detector as version 0.1 stored it: one array per leaf, named by its path."""

import json
from dataclasses import fields
from typing import Any, get_type_hints

import numpy as np

from phm_platform.methods.common.kernels import Arrays
from phm_platform.methods.sparse.calibration import Calibration
from phm_platform.methods.sparse.catalogue import MODELS
from phm_platform.methods.sparse.encoding import Encoder
from phm_platform.methods.sparse.model import WindowModel
from phm_platform.methods.sparse.options import MethodOptions


def read_first_format(arrays: Arrays) -> tuple[dict[str, Any], Encoder, WindowModel, Calibration]:
    """The detector's settings, and what it had learned."""
    settings = json.loads(arrays["settings"].item())
    settings["options"] = MethodOptions(**settings["options"])
    arrays = {
        **arrays,
        "encoder.is_command": np.zeros(len(arrays["encoder.channels"]), dtype=bool),
        "model.usual_score": np.array(np.median(arrays["calibration.worst_channel_scores"])),
    }
    return (
        settings,
        _unpack("encoder", Encoder, arrays),
        _unpack("model", MODELS[settings["method"]], arrays),
        _unpack("calibration", Calibration, arrays),
    )


def _unpack(name: str, kind: Any, arrays: Arrays) -> Any:
    if name in arrays:
        return arrays[name].item() if arrays[name].ndim == 0 else arrays[name]
    if not hasattr(kind, "__dataclass_fields__"):
        raise KeyError(name)
    kinds = get_type_hints(kind)
    return kind(*(_unpack(f"{name}.{f.name}", kinds[f.name], arrays) for f in fields(kind)))

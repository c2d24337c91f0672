"""The twelve methods, by name."""

from typing import Literal

from phm_platform.methods.sparse.addict import Addict, GroupAddict, WeightedAddict
from phm_platform.methods.sparse.baselines import (
    ChannelNeighbour,
    Limits,
    NearestNeighbour,
    Nostradamus,
    OneClassSvm,
)
from phm_platform.methods.sparse.convolutional import ConvolutionalAddict
from phm_platform.methods.sparse.local import FusedModel, LocalModel
from phm_platform.methods.sparse.model import WindowModel
from phm_platform.methods.sparse.mppcad import Mppcad

MethodName = Literal[
    "fused",
    "local",
    "addict",
    "g-addict",
    "w-addict",
    "c-addict",
    "limits",
    "one-class-svm",
    "nostradamus",
    "mppcad",
    "nearest-neighbour",
    "channel-neighbour",
]

MODELS: dict[str, type[WindowModel]] = {
    "fused": FusedModel,
    "local": LocalModel,
    "addict": Addict,
    "g-addict": GroupAddict,
    "w-addict": WeightedAddict,
    "c-addict": ConvolutionalAddict,
    "limits": Limits,
    "one-class-svm": OneClassSvm,
    "nostradamus": Nostradamus,
    "mppcad": Mppcad,
    "nearest-neighbour": NearestNeighbour,
    "channel-neighbour": ChannelNeighbour,
}

"""The record of capabilities that goes with each kind of part."""

from pqframe.contracts import steps
from pqframe.contracts.capabilities import Capabilities
from pqframe.contracts.losses import LossCapabilities
from pqframe.contracts.regularizers import RegularizerCapabilities

CAPABILITIES: dict[str, type[Capabilities]] = {
    "loss": LossCapabilities,
    "regularizer": RegularizerCapabilities,
    "hessian": steps.HessianCapabilities,
    "subsolver": steps.SubsolverCapabilities,
    "acceptance": steps.AcceptanceCapabilities,
    "driver": steps.DriverCapabilities,
    "method": steps.MethodCapabilities,
}

"""The kernels that hazards and windows share: (1 − z²)^μ on [−1, 1]."""

from typing import Literal

Kernel = Literal["uniform", "epanechnikov", "biweight", "triweight"]

KERNEL_POWER = {"uniform": 0, "epanechnikov": 1, "biweight": 2, "triweight": 3}

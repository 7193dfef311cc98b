"""Liquids whose viscosity depends on the shear. Their models hold in laminar pipe flow."""

import numpy as np

from piperig.errors import InputError
from piperig.hydraulics.checks import require_not_negative
from piperig.hydraulics.fluid import ConstantFluid, as_floats
from piperig.records import Array


class PowerLawFluid(ConstantFluid):
    """τ = K·γ̇ᵐ, with the `consistency` K in Pa·sᵐ. Its `viscosity` is that at γ̇ = 1/s."""

    newtonian = False

    def __init__(
        self,
        density: float,
        consistency: float,
        flow_index: float,
        *,
        name: str = "the power-law liquid",
        vapour_pressure: float | None = None,
    ) -> None:
        super().__init__(density, consistency, name=name, vapour_pressure=vapour_pressure)
        if not 0.05 <= flow_index < 2:
            raise InputError(f"the flow index of {name} must be from 0.05 to below 2; correct it.")
        self.flow_index = flow_index

    def apparent_viscosity(self, viscosity: Array, shear_rate: Array) -> Array:
        index = self.flow_index
        wall_rate = (3 * index + 1) / (4 * index) * shear_rate
        return as_floats(viscosity * wall_rate**index / shear_rate)


class BinghamFluid(ConstantFluid):
    """τ = τ₀ + μ·γ̇: it stands still until the shear at the wall passes the `yield_stress`."""

    newtonian = False

    def __init__(
        self,
        density: float,
        viscosity: float,
        yield_stress: float,
        *,
        name: str = "the Bingham liquid",
        vapour_pressure: float | None = None,
    ) -> None:
        super().__init__(density, viscosity, name=name, vapour_pressure=vapour_pressure)
        require_not_negative(name, yield_stress=yield_stress)
        self.yield_stress = yield_stress

    def apparent_viscosity(self, viscosity: Array, shear_rate: Array) -> Array:
        """Solves Buckingham's μ·8v/D = τ·(1 − 4x/3 + x⁴/3), x = τ₀/τ, for the wall's τ.

        In s = τ − τ₀ its right side is s²·(3 + 2x + x²)/(3τ), which keeps its digits near the
        yield point. That is solved as a quadratic in s, with x from the round before.
        """
        viscous, yielding = viscosity * shear_rate, self.yield_stress
        stress = viscous + yielding
        for _ in range(20):  # each round leaves under a seventh of the error
            x = yielding / stress
            linear = 3 * viscous / (3 + x * (2 + x))
            stress = yielding + (linear + np.sqrt(linear * (linear + 4 * yielding))) / 2
        return as_floats(stress / shear_rate)

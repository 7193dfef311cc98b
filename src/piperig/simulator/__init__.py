"""A virtual rig at the far end of real ports, which the logger cannot tell from hardware."""

from piperig.simulator.simulation import Simulation

__all__ = ["Simulation"]

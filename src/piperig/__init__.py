"""Log a pipe-flow rig and fit its losses.

The public Python API is what `piperig.hydraulics`, `piperig.fitting` and `piperig.errors` list in
`__all__`. Every other module is internal.
"""

__version__ = "0.1.0"

"""Is it fouling, how fast, and when must it be cleaned?"""

from piperig.fitting.fouling.costs import Costs
from piperig.fitting.fouling.fit import fit_fouling
from piperig.fitting.fouling.least_squares import GrowthFit, fit_growth
from piperig.fitting.fouling.limit import Limit
from piperig.fitting.fouling.result import FoulingFit

__all__ = ["Costs", "FoulingFit", "GrowthFit", "Limit", "fit_fouling", "fit_growth"]

from .detection import Pod as Pod
from .flaws import Preflaw as Preflaw
from .growth import ExponentialGrowth as ExponentialGrowth
from .growth import GrowthCurve as GrowthCurve
from .growth import ParisGrowth as ParisGrowth

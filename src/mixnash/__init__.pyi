# The public names. Type checkers read this list, and so does lazy_loader in __init__.py.
from .api import check as check
from .api import example as example
from .api import expect as expect
from .api import export as export
from .api import load as load
from .api import plans as plans
from .api import quantiles as quantiles
from .api import respond as respond
from .api import sample as sample
from .api import save as save
from .api import solve as solve
from .api import verify as verify
from .blotto.game import Blotto as Blotto
from .core.errors import MixnashError as MixnashError
from .core.game import Game as Game
from .core.mixture import Mixture as Mixture
from .core.mixture import Profile as Profile
from .core.response import Effort as Effort
from .core.response import Response as Response
from .core.space import Space as Space
from .games.formula import FormulaGame as FormulaGame
from .games.function import FunctionGame as FunctionGame
from .games.poker import ClairvoyancePoker as ClairvoyancePoker
from .report import plots as plots
from .report.page import write_report as write_report
from .results.check import Check as Check
from .results.plans import ShortList as ShortList
from .results.reply import Reply as Reply
from .results.solution import Solution as Solution
from .studies.sweeps import sweep as sweep

__version__: str

# Every public name, listed once: type checkers read this file, and so does __init__.py.

from . import query as query
from .binning.bins import Bins as Bins
from .binning.fit import fit_bins as fit_bins
from .engine.render import to_sql as to_sql
from .engine.run import trace as trace
from .errors import (
    EngineError as EngineError,
    FitError as FitError,
    InputError as InputError,
    LimitError as LimitError,
    SavedFileError as SavedFileError,
    SqlscoreError as SqlscoreError,
    SqlscoreWarning as SqlscoreWarning,
)
from .models.calls import (
    fractional_logit as fractional_logit,
    logit as logit,
    probit as probit,
    two_part as two_part,
)
from .models.comparison import clarke as clarke, vuong as vuong
from .models.likelihoods import (
    beta_regression as beta_regression,
    fit_likelihood as fit_likelihood,
    tobit as tobit,
)
from .models.model import Model as Model
from .monitor.migration import Migration as Migration, migration as migration
from .monitor.psi import Stability as Stability, psi as psi
from .monitor.report import Report as Report, report as report
from .saving import load as load
from .scorecard.card import Scorecard as Scorecard
from .scorecard.cutoffs import cutoffs as cutoffs
from .scorecard.develop import Development as Development, develop as develop
from .scorecard.fit import fit_scorecard as fit_scorecard
from .scorecard.split import split as split
from .settings import options as options
from .sources.opening import table as table
from .validate.bands import cap_curve as cap_curve, gains as gains, roc_curve as roc_curve
from .validate.calibration import Calibration as Calibration, calibration as calibration
from .validate.delong import compare_auc as compare_auc
from .validate.discrimination import (
    auc as auc,
    discrimination as discrimination,
    gini as gini,
    ks as ks,
)
from .validate.losses import LossAccuracy as LossAccuracy, loss_accuracy as loss_accuracy
from .validate.pdo import Pdo as Pdo, pdo as pdo
from .validate.separation import Separation as Separation, separation as separation
from .validate.tally import Tally as Tally, tally as tally
from .version import __version__ as __version__

"""Find unusual days in time series, without guessing how many there are.

The names in `__all__` here and in `tsaet.plots` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tsaet.version import __version__ as __version__

# Each name loads its module on first use, so that `import tsaet` costs nothing.
_HOMES = {
    "DataError": "errors",
    "OptionError": "errors",
    "TsaetWarning": "errors",
    "read": "io",
    "write_report": "report.write",
    "detect": "jobs.detect.job",
    "Detection": "results.detection",
    "detect_many": "jobs.detect.job",
    "Cohort": "jobs.detect.cohort",
    "illness": "jobs.illness.job",
    "Illnesses": "jobs.illness.job",
    "effect": "jobs.effect.job",
    "impute": "jobs.impute.job",
    "screen": "jobs.screen",
    "validate": "jobs.validate.job",
    "Validation": "jobs.validate.validation",
    "evaluate": "jobs.evaluate.job",
    "Evaluation": "jobs.evaluate.job",
    "Monitor": "monitor",
    "CohortMonitor": "monitor.many.monitor",
    "AETDetector": "analysis.estimator",
    "AutoARIMA": "models.arima",
    "VAR": "models.var",
    "aet_threshold": "detection.theory",
    "detection_boundary": "detection.theory",
    "air_quality_index": "studies.air_quality",
    "load_dataset": "studies.datasets",
    "reproduce": "studies.reproduce",
    "Study": "studies.study",
}
__all__ = [
    "VAR",
    "AETDetector",
    "AutoARIMA",
    "Cohort",
    "CohortMonitor",
    "DataError",
    "Detection",
    "Evaluation",
    "Illnesses",
    "Monitor",
    "OptionError",
    "Study",
    "TsaetWarning",
    "Validation",
    "aet_threshold",
    "air_quality_index",
    "detect",
    "detect_many",
    "detection_boundary",
    "effect",
    "evaluate",
    "illness",
    "impute",
    "load_dataset",
    "read",
    "reproduce",
    "screen",
    "validate",
    "write_report",
]

if TYPE_CHECKING:
    from tsaet.analysis.estimator import AETDetector
    from tsaet.detection.theory import aet_threshold, detection_boundary
    from tsaet.errors import DataError, OptionError, TsaetWarning
    from tsaet.io.read import read
    from tsaet.jobs.detect.cohort import Cohort
    from tsaet.jobs.detect.job import detect, detect_many
    from tsaet.jobs.effect.job import effect
    from tsaet.jobs.evaluate.job import Evaluation, evaluate
    from tsaet.jobs.illness.job import Illnesses, illness
    from tsaet.jobs.impute.job import impute
    from tsaet.jobs.screen import screen
    from tsaet.jobs.validate.job import validate
    from tsaet.jobs.validate.validation import Validation
    from tsaet.models.arima import AutoARIMA
    from tsaet.models.var import VAR
    from tsaet.monitor import Monitor
    from tsaet.monitor.many.monitor import CohortMonitor
    from tsaet.report.write import write_report
    from tsaet.results.detection import Detection
    from tsaet.studies.air_quality import air_quality_index
    from tsaet.studies.datasets import load_dataset
    from tsaet.studies.reproduce import reproduce
    from tsaet.studies.study import Study


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("tsaet.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'tsaet' has no attribute {name!r}")
    return getattr(import_module(f"tsaet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""This module gives a model its verdict, and runs the real library again where its own error may be the cause."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from .comparing import Difference, differences
from .records import REAL, Job, Record
from .running import Runner

_TIGHTENINGS = 1e-2, 1e-4, 1e-6  # These are tried in turn, for as long as the real library finishes.
_PERTURBATIONS = 1e-14, -1e-14, 1e-13, -1e-13, 1e-12, -1e-12  # At its tightest, PHREEQC solves a balance to 1e-12.


class Verdict(StrEnum):
    """A model gets one of these verdicts."""

    AGREES = "agrees"
    AGREES_TIGHTENED = "agrees with the tightened reference"
    AGREES_PERTURBED = "agrees within the reference's noise"
    DIFFERS_ALOUD = "differs, and says that it may"
    REFUSED = "refused"
    FAILED_CELLS = "failed cells"
    SELF_CHECK = "stopped by the self-check"
    ERROR = "stopped by another error"
    DIFFERS = "DIFFERS SILENTLY"
    REAL_FAILS = "real library fails"
    UNAVAILABLE = "files unavailable"


_STOPS = {"": Verdict.FAILED_CELLS, "Unsupported": Verdict.REFUSED, "Disagreement": Verdict.SELF_CHECK}


@dataclass(frozen=True)
class Outcome:
    """An outcome has a verdict, its reasons, and the CPU seconds of the real library and the stand-in."""

    verdict: Verdict
    notes: list[str] = field(default_factory=list)
    cpu_seconds: tuple[float, float] | None = None


def judge(job: Job, runner: Runner) -> Outcome:
    """Run the stand-in's job with both classes, and compare them.

    The times leave out the step of 0 s and the next, in which the stand-in loads its kernels and checks itself.
    """
    real_job = replace(job, engine=REAL)
    real = runner.run(real_job)
    if real.failure:
        return Outcome(Verdict.REAL_FAILS, [real.failure])
    ours = runner.run(job)
    warned = [f"Warning: {text}" for text in ours.warnings]
    if ours.failure:
        return Outcome(_STOPS.get(ours.error, Verdict.ERROR), [ours.failure, *warned])
    verdict, notes = _compare(ours, real, real_job, runner)
    if verdict is Verdict.DIFFERS and any("results may differ" in text for text in ours.warnings):
        verdict = Verdict.DIFFERS_ALOUD
    return Outcome(verdict, notes + warned, (sum(real.cpu_seconds[2:]), sum(ours.cpu_seconds[2:])))


def _compare(ours: Record, real: Record, job: Job, runner: Runner) -> tuple[Verdict, list[str]]:
    """Compare with the real library as it is, then with tighter tolerances, and then allowing for its noise."""
    plain = differences(ours, real)
    if not plain:
        return Verdict.AGREES, []
    reference, remaining = real, plain
    for factor in _TIGHTENINGS:
        record = runner.run(replace(job, tightening=factor))
        if record.failure:
            break
        job, reference, remaining = replace(job, tightening=factor), record, differences(ours, record)
        if not remaining:
            break
    notes = [f"The reference has its tolerances multiplied by {job.tightening:g}."]
    if not remaining:
        return Verdict.AGREES_TIGHTENED, notes + _described(plain, "Before that, ")
    runs = [runner.run(replace(job, perturbation=size)) for size in _PERTURBATIONS]
    left = differences(ours, reference, [run for run in runs if not run.failure])
    if not left:
        return Verdict.AGREES_PERTURBED, notes + _described(remaining, "Rounding decides ")
    return Verdict.DIFFERS, notes + _described(left, "")


def _described(found: list[Difference], opening: str) -> list[str]:
    return [f"{opening}[{difference.name}]: {difference.text}" for difference in found]

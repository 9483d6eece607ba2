"""Compare the stand-in with the real PhreeqcRM on public transport models: python -m benchmarks.corpus

The models' files are not ours to ship. Git fetches them into a cache, and models.toml lists where they are. The module
`inputs` says what is left out of them, `driving` how they are run, and `comparing` and `judging` what counts as
agreement. The exit code is 1 if a model differs silently, and otherwise 2 if the files of one could not be had.
"""

import argparse
import sys
import textwrap
from collections import Counter
from fnmatch import fnmatchcase
from pathlib import Path

from .getting import Store, Unavailable, add_store_options
from .inputs import host_input
from .judging import Outcome, Verdict, judge
from .models import Model, read_models
from .records import STAND_IN, Job
from .running import Runner

_MOST_NOTES = 6


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.corpus", description=__doc__)
    add_store_options(parser)
    add = parser.add_argument
    add("--only", action="append", metavar="NAME", help="Run this model, or those that match a pattern like 'phast/*'.")
    add("--cells", type=int, default=20, help="Run so many cells (default 20).")
    add("--steps", type=int, default=10, help="Take so many steps (default 10).")
    add("--time-limit", type=float, default=300, metavar="SECONDS", help="Stop each run after so long (default 300).")
    add("--keep", type=Path, metavar="DIR", help="Leave each model's input, database and job under this folder.")
    add("--verbose", action="store_true", help="Print every note in full.")
    return parser


def _outcome(model: Model, options: argparse.Namespace) -> Outcome:
    store = Store(options.cache, options.mirror)
    try:
        runner = Runner(host_input(model, store), store.database(model), options.time_limit)
    except Unavailable as error:
        return Outcome(Verdict.UNAVAILABLE, [str(error)])
    job = Job(model, STAND_IN, options.cells, options.steps)
    if options.keep:
        runner.write(job, options.keep / model.name)
    return judge(job, runner)


def _report(name: str, outcome: Outcome, verbose: bool) -> None:
    times = ""
    if outcome.cpu_seconds and outcome.cpu_seconds[1]:
        real, ours = outcome.cpu_seconds
        times = f"real {real:.3f} s, ours {ours:.3f} s, ratio {real / ours:.2f}"
    lines = [f"{name:32} {outcome.verdict:36} {times}".rstrip()]
    if verbose:
        lines += [f"    {' '.join(note.split())}" for note in outcome.notes]
    else:
        lines += [f"    {textwrap.shorten(note, 400)}" for note in outcome.notes[:_MOST_NOTES]]
        if len(outcome.notes) > _MOST_NOTES:
            lines.append(f"    --verbose prints {len(outcome.notes) - _MOST_NOTES} more.")
    print("\n".join(lines), flush=True)


def main() -> int:
    """Judge the chosen models one after another, and return the exit code."""
    parser = _parser()
    options, models = parser.parse_args(), read_models()
    if options.cells < 1 or options.steps < 1:
        parser.error("--cells and --steps must be at least 1")
    patterns = options.only or ["*"]
    for pattern in patterns:
        if not any(fnmatchcase(model.name, pattern) for model in models):
            parser.error(f"no model in models.toml matches {pattern}")
    counts: Counter[Verdict] = Counter()
    for model in models:
        if any(fnmatchcase(model.name, pattern) for pattern in patterns):
            outcome = _outcome(model, options)
            counts[outcome.verdict] += 1
            _report(model.name, outcome, options.verbose)
    listed = [verdict for verdict in Verdict if counts[verdict] or verdict is Verdict.DIFFERS]
    print(f"Models: {counts.total()}; " + "; ".join(f"{verdict}: {counts[verdict]}" for verdict in listed))
    if counts[Verdict.DIFFERS]:
        return 1
    return 2 if counts[Verdict.UNAVAILABLE] else 0


if __name__ == "__main__":
    sys.exit(main())

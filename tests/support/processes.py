"""Real processes, for the tests that kill them."""

import signal
import subprocess
import sys
import time

import tomli_w

from tests.support.recipes import SMOOTH

CHUNKS = 400
LONG = SMOOTH | {
    "axes": {
        "temperature": {"start": 25, "stop": 90, "num": CHUNKS, "units": "degC"},
        "ionic_strength": {"start": 0.1, "stop": 6, "num": 50},
        "y": {"start": 0, "stop": 1, "num": 40},
    },
    "output": {"variables": ["pH", "ln_gamma"], "species": ["Mg+2"]},
}
CHUNK_CELLS = 2000


def start(*arguments, file_size=None):
    def prepare():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits it ignored
        if file_size:
            import resource  # which Windows lacks

            resource.setrlimit(resource.RLIMIT_FSIZE, (file_size, file_size))

    command = [sys.executable, "-B", "-m", "fastpitzer", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=prepare)


def long_run(output, *flags):
    """The arguments of a run with many chunks."""
    recipe = output.with_name("long.toml")
    if not recipe.exists():
        recipe.write_text(tomli_w.dumps(LONG))
    return ["run", recipe, "-o", output, "--chunk-cells", CHUNK_CELLS, *flags]


def chunks_done(output):
    try:
        return (output.with_name(output.name + ".partial") / "journal").read_text().count('"chunk"')
    except FileNotFoundError:
        return 0


def wait_for_chunks(process, output, count):
    while chunks_done(output) < count and process.poll() is None:
        time.sleep(0.002)

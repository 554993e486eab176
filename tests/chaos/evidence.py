"""The folder of one run, under build/chaos/. It is removed if the run passes, and kept if not."""

import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

PARENT = Path(__file__).parents[2] / "build" / "chaos"


@contextmanager
def kept_on_failure(name):
    PARENT.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=PARENT))
    try:
        yield folder
    except BaseException as error:
        error.add_note(f"The histories, the fault log and the processes' logs are in {folder}")
        raise
    shutil.rmtree(folder)

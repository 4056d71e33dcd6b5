"""Run the named benchmarks, or all of them: every module here that has a ``main``."""

import subprocess
import sys
from pathlib import Path

folder = Path(__file__).parent
runnable = sorted(p.stem for p in folder.glob("[a-z]*.py") if "\ndef main(" in p.read_text("utf-8"))
for name in sys.argv[1:] or runnable:
    print(f"\n## {name}\n", flush=True)
    # A process each, because a command inherits the peak memory of the process that starts it.
    code = f"from benchmarks.{name} import main; main()"
    subprocess.run([sys.executable, "-c", code], cwd=folder.parent, check=True)

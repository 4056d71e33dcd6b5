"""Run the named benchmarks, or all of them: every module here that has a ``main``."""

import importlib
import sys
from pathlib import Path

for name in sys.argv[1:] or sorted(p.stem for p in Path(__file__).parent.glob("[a-z]*.py")):
    module = importlib.import_module(f"benchmarks.{name}")
    if hasattr(module, "main"):
        print(f"\n## {name}\n", flush=True)
        module.main()

"""`python -m benchmarks [TOPIC...]` prints each figure beside its target."""

import os
import pkgutil
import sys
from importlib import import_module

import benchmarks


def main() -> None:
    # Comparisons are made on one core. This must be set before NumPy loads.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    modules = {module.name for module in pkgutil.iter_modules(benchmarks.__path__)}
    topics = sorted(modules - {"__main__", "distributions", "measure", "scenarios"})
    if unknown := set(sys.argv[1:]) - set(topics):
        sys.exit(f"No benchmark is called {unknown.pop()}. Choose from: {', '.join(topics)}")
    for topic in sys.argv[1:] or topics:
        print(f"\n{topic}", flush=True)
        for figure in import_module(f"benchmarks.{topic}").run():
            print(f"  {figure}", flush=True)


if __name__ == "__main__":
    main()

"""Times pycolmap on a model: reading, bundle adjustment with its default options, and writing."""

import importlib
import json
import sys
import time


def main(model: str, out: str) -> None:
    pycolmap = importlib.import_module("pycolmap")
    start = time.perf_counter()
    reconstruction = pycolmap.Reconstruction(model)
    pycolmap.bundle_adjustment(reconstruction)
    reconstruction.write(out)
    print(json.dumps({"version": pycolmap.__version__, "seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The command `quire`. It lies outside the package, so that neither numpy nor the engine is loaded just to start it."""
import os
import sys


def main() -> None:
    os.execv(os.path.join(os.path.dirname(__file__), "quire", "bin", "quire"), ["quire", *sys.argv[1:]])

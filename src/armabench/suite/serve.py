"""The server of a side, with our suite. Later releases start it by this module's name, which must stay."""

from ..harness.runner.server import serve
from .arma_suite import SUITE

if __name__ == "__main__":
    serve(SUITE)

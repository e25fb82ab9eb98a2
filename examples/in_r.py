"""R's acf2AR, as a plug-in: armabench check examples/in_r.py:acf2ar"""

import functools
import os
import subprocess

import numpy as np

import armabench as ab

SERVER = """
requests <- file("stdin", "rb"); answers <- file("/dev/stdout", "wb", raw = TRUE)
while (length(n <- readBin(requests, "double"))) {  # n lags follow; or, if n is 0, solve the last ones
    if (n > 0) acf <- readBin(requests, "double", n)
    writeBin(if (n > 0) n else acf2AR(acf)[length(acf) - 1, ], answers); flush(answers)
}"""


@functools.cache
def r_of(process_id):  # a fork must start an R of its own
    return subprocess.Popen(["Rscript", "-e", SERVER], stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def ask(numbers, count):
    r = r_of(os.getpid())
    r.stdin.write(np.array(numbers, float).tobytes())
    r.stdin.flush()
    return np.frombuffer(r.stdout.read(8 * count))


def send(gamma):
    if gamma.shape[1] > 1 or gamma.dtype != float:
        raise ab.NotApplicable("it takes one real series")
    ask(np.append(len(gamma), gamma), 1)
    return len(gamma) - 1


acf2ar = ab.Algorithm(lambda n: ask([0], n), claim="n^2", prepare=send, problem="yule_walker")

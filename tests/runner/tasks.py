"""Tasks that another process can import."""

import os
import signal
import time


def ends(progress):
    progress("Working", 1, 1)
    return os.getpid()


def dies(sign, progress):
    sign.touch()
    os.kill(os.getpid(), signal.SIGKILL)


def outlasts(sign, progress):
    while not sign.exists():
        time.sleep(0.01)
    time.sleep(0.3)
    return "outlasted"


def raises(progress):
    raise KeyError("bid")

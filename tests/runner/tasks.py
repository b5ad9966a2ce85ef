"""Tasks that another process can import."""

import os


def ends(progress):
    return "ended"


def dies(progress):
    os._exit(1)

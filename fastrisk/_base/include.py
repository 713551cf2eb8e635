"""Where the C and Cython headers are."""

import os


def get_include() -> str:
    """The folder of ``fastrisk.h`` and ``fastrisk_api.pxd``, for building other extensions."""
    return os.path.join(os.path.dirname(os.path.dirname(__file__)), "include")

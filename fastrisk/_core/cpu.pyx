"""Which instruction set the kernels use."""

cdef extern from "math/dispatch.h":
    int fr_isa_active()
    int fr_isa_available()


def active():
    return fr_isa_active()


def available():
    return fr_isa_available()

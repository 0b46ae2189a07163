"""Which kernels this process has ready, so that small work can use one and never wait for it."""

READY: set[str] = set()  # their full names, and those of their modules
UNDER_WAY: set[str] = set()  # the modules of those that are being compiled or loaded


def is_loaded(name: str) -> bool:
    return name in READY

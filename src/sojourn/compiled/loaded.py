"""Which kernels this process has ready, so that small work can use one and never wait for it."""

READY: set[str] = set()  # the names of their modules
UNDER_WAY: set[str] = set()  # and of those that are being compiled or loaded


def is_loaded(module: str) -> bool:
    return module in READY

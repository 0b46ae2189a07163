"""Users' files, kept under their own names so that messages and the command can use those."""

import re
from itertools import count
from pathlib import Path, PureWindowsPath

from sojourn.errors import InputError

UPLOAD_BYTES = 100_000_000
KEPT_BYTES = 2_000_000_000
LONGEST_STEM, LONGEST_SUFFIX = 50, 10  # in any script, these fit a name of 255 bytes
TOO_LARGE = (
    f"The page takes up to {UPLOAD_BYTES // 1_000_000} MB at a time. "
    "Zip the file, or give it to the command in a terminal."
)
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


def plain_name(given: str) -> str:
    """A name that no system takes for a path or a device, and no terminal for a flag."""
    last = re.sub(r"[^\w .,()+&-]", "_", re.split(r"[/\\]", given)[-1])
    name = PureWindowsPath(last.lstrip(" .-").rstrip(" .") or "data")
    short = name.stem[:LONGEST_STEM] + name.suffix[:LONGEST_SUFFIX]
    return f"_{short}" if _DEVICE.match(short) else short


class Uploads:
    def __init__(self) -> None:
        self._kept = 0

    def keep(self, folder: Path, given: str, content: bytes) -> str:
        """The name that it gets. No file is written over, since an earlier result may cite it."""
        if len(content) > UPLOAD_BYTES:
            raise InputError(TOO_LARGE)
        if self._kept + len(content) > KEPT_BYTES:
            raise InputError("The page holds as many files as it can. Quit it, and start it again.")
        first = folder / plain_name(given)
        path, numbers = first, count(2)
        try:
            folder.mkdir(exist_ok=True)
            while path.exists():
                if path.read_bytes() == content:
                    return path.name
                path = first.with_stem(f"{first.stem}_{next(numbers)}")
            path.write_bytes(content)
        except OSError as error:
            raise InputError(f"{first.name} cannot be kept: {error.strerror}.") from None
        self._kept += len(content)
        return path.name

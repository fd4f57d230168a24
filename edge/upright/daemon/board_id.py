"""Names this installation, so that two boards on one broker can tell each other apart."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path


def board_id(state_dir: Path) -> str:
    """Return a short id that lasts across restarts.

    A cloned SD card has the same machine id, so the board's serial number counts too.
    """
    digest = hashlib.sha256(os.fsencode(state_dir.absolute()))
    for path in ("/etc/machine-id", "/sys/firmware/devicetree/base/serial-number"):
        with suppress(OSError):
            digest.update(Path(path).read_bytes())
    digest.update(os.fsencode(os.uname().nodename))
    return digest.hexdigest()[:8]

"""Unpacks the jars of a Python wheel into a folder, but for those whose name matches a pattern."""

import re
import sys
import zipfile
from pathlib import Path


def unpack(wheel: Path, folder: Path, unwanted: str) -> None:
    with zipfile.ZipFile(wheel) as archive:
        for entry in archive.namelist():
            name = Path(entry).name
            if name.endswith(".jar") and not re.match(unwanted, name):
                (folder / name).write_bytes(archive.read(entry))


if __name__ == "__main__":
    unpack(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])

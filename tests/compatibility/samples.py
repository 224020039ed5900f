"""The samples that `scripts/write_release_samples.py` has left, a folder for each release."""

import json
import tarfile
from pathlib import Path

from tests.compatibility import names


class Release:
    def __init__(self, folder):
        self.folder = folder
        self.expected = json.loads((folder / "expected.json").read_bytes())
        self.names = names.from_text((folder / "names.txt").read_text(encoding="utf-8"))

    def __str__(self):
        return self.folder.name

    def unpack(self, into, only=""):
        with tarfile.open(self.folder / "stored.tar.xz") as tar:
            members = [member for member in tar if member.name.startswith(only)]
            tar.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
            tar.extractall(into, members)
        return into


RELEASES = [Release(folder) for folder in sorted(Path(__file__).parent.glob("releases/*/"))]

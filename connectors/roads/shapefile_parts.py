"""The files that make up a shapefile."""

from pathlib import Path

SHAPEFILE_PARTS = (".shp", ".dbf", ".prj", ".cpg")


def shapefile_parts(path: Path) -> dict[str, Path]:
    """The files that lie beside a `.shp`, by suffix."""
    beside = (file for file in path.parent.iterdir() if file.stem == path.stem)
    return {f.suffix.lower(): f for f in sorted(beside) if f.suffix.lower() in SHAPEFILE_PARTS}

"""Names for the units of a fleet that has no roster."""


def unit_names(units: int) -> list[str]:
    """
    >>> unit_names(3)
    ['U01', 'U02', 'U03']
    """
    return [f"U{number:02d}" for number in range(1, units + 1)]

"""A proposal's `report.html`, drawn with the parts of a comparison's."""

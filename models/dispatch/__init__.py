"""Which unit goes to a call.

A decision's `method` is one of these, or one that a user's own policy gives:

- `nearest`: by travel time, with no search. `straight_line`: the nearest on the map, under
  `practice`.
- `mcts`: searched, and perhaps still the nearest.
- `diversion`: taken from a less urgent call.
- `stand_in`, `first_responder`: no unit of the needed type was free, and this one starts.
- `fallback`: live only, the nearest, because the deadline had passed or the policy failed. In a
  replay a failing policy stops the run.
- `dispatcher`: live only, a unit reported the call before we had advised one. It is a record, not
  advice.
"""

"""A new user's first steps: `init` proposes a scenario, and `check` explains one.

What `init` decides, besides the columns and which units are ambulances:

- With no unit types, fire, police and traffic rows are filtered out if they are a tenth of the rows
  and nothing else marks them as medical. Otherwise the filter is offered as a comment.
- If a fifth of the calls come within 5 minutes and 150 m of another, they are merged. From 3%, that
  is offered as a comment.
- Priorities are ranked by a column that describes them, or else by their recorded times. With no
  evidence, numbers from 0 or 1, A to E and Code 1 to 3 follow custom.
- Cancelled calls are kept as work if the export names the units and says when they cleared.
- The last 30% of the days are replayed: at least 3 if there is a week, and up to 91 or about 20,000
  calls.
- With too little history to fit, the fleet is the fewest units with which at most 2% of calls wait
  at the peak.
- It warns of unlikely times, an idle or overloaded fleet, a daily pattern that suggests UTC or a
  lost AM and PM, and many calls at one point.
"""

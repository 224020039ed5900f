"""Fits a scenario to the agency's record: its fleet, its practice and its driving.

- Handling runs until the leading ambulance was dispatched, unless the call waited for a unit. Such
  a call's handling is drawn from the history, as is a stage that is missing or absurd: over an hour
  of handling, 15 minutes of turnout, 3 hours to arrive, or `service.max_s` of a later stage. A
  response of over half an hour and 8 times its priority's median is left out of the fit.
- An estimated fleet starts from the most units busy at once in each 3 hours of the day. Of margins
  from 0 to 80%, the smallest that matches the record about as well as any is kept. Inferred shifts
  on the replayed days come from those days' dispatches, the only use that the fit makes of them.
- The latest 12,000 jobs are replayed under each practice. Its misfit is the mean squared error, in
  standard errors, across districts and numbers of free units: about 1 for a true model. Of those
  that fit about as well as the best, the one with the shortest drives is kept, as it leaves the
  least to gain.
- A hundred drives with a known start settle the reading. So does stating the homes or posts, or
  both speed and acceleration.
- With under 100 recorded responses, driving is assumed: 75 km/h and 30 km/h a minute, or on roads
  1.2 times their speed and 40 km/h a minute, with a spread of 0.35. Lesser calls and drives to a
  station take 1.4 times as long.
- A stage that is never recorded is assumed: 90 s of handling, 60 s of turnout, and 50 minutes until
  clear. With hospitals that is 20 on scene, and 30 at the nearest for 65%.
- `--first-responders` models each type that is first on scene at 3% of calls, tied to its station,
  with a plan for each priority or call type that it usually went to. The ambulances then become one
  type.
"""

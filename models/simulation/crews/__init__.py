"""Simulated crews, which know how each call really goes and report as real ones would.

- A unit is busy from dispatch until it clears. It then takes a waiting call or drives to its latest
  station, and can be sent on the way. It takes its turnout even then, so that no policy gains by
  keeping units driving.
- A recorded second ambulance is asked for as long after the first as it really was. A unit that was
  stood down is busy for as long as it really was, and never arrives.
- A unit finishes its job before it goes off duty, and calls still open at the end are served on
  overtime. A change of station between two shifts with no gap waits for its next job to end, unless
  there is an end-of-shift rule.
- If a roster names no station, the policy's homes are shared out again whenever the units on duty
  change. A unit goes to its new home when it next clears.
- A failure begins when the job ends, and the mended unit drives on from where it stopped.
- Live with no status feed, the crews run on the wall clock, with service times drawn from the
  history. A roster's units are then always on duty, unless it has rules on breaks or ends of
  shifts.
"""

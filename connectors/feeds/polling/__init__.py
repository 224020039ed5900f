"""Pollers: each asks one kind of service for what is new, through one careful HTTP client.

- Traffic is asked for in tiles (under 1° for HERE, 2° for INRIX), and weather for each 0.5° tile or
  each `--station`. Each is a request against the user's plan. If one fails, the others are
  delivered.
- A time-out, a lost connection, or HTTP 202, 408, 425, 429 or 5xx gets four attempts, about 1, 2
  and 4 s apart or as `Retry-After` asks. After a failed poll the wait doubles, up to 300 s. A
  used-up quota is waited for, up to a day.
- A bad key, address or option exits 2 if nothing has worked yet. An error body with HTTP 200 is a
  failure, and a redirect is not followed. INRIX's token is renewed, and ArcGIS's is not.
- If Kafka does not take the messages, calls go with the first poll that works, while traffic and
  weather move on. If the cursor or the archive cannot be written, polling goes on with a warning.
- A call is sent once, and again if its place, priority, type or status changes. A row published
  over `--overlap` late is missed. A cursor of another `--url` or `--where` is refused.
- Keys come only from the environment, and errors name the host and never the address. A key that a
  service echoes is blanked in errors, rejects and the archive; one that is all digits or under 8
  characters only in errors, since it could be data.
"""

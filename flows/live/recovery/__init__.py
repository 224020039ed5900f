"""How live dispatch survives a crash, a freeze or the loss of its host.

Bytewax's recovery store is not used here, because every input would wait for its writes. Dispatch
journals each event on a Kafka topic. A restart and a standby then do the same three things:

1. `following`: take the journal's events again from the last checkpoint, until no one else leads.
2. `publishing`: claim the next term. With `--standby`, Kafka then fences the last leader.
3. `leading`: read the backlog to its end (`currency`), and only then advise.
"""

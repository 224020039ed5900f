"""The live dataflows, each a process of its own and joined only by topics.

incidents, traffic, weather ─▶ learn ─▶ forecasts, speeds ─▶ plan ─▶ plans
incidents, units, forecasts, speeds, plans ─▶ dispatch ─▶ decisions, moves, notices, fleet, journal
journal ─▶ archive ─▶ Parquet
"""

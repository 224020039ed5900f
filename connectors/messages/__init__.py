"""Kafka messages: our own topics both ways, and an agency's topics as they come.

`topics` names our topics and writes their JSON. `inbox` is the one way in for calls and unit
reports: it opens a message (`envelopes`, `registry`), and reads it by a mapping (`mapping`) or as
NENA EIDO (`eido`).
"""

"""Kafka, through confluent-kafka: checked delivery, bounded waits and explicit offsets."""

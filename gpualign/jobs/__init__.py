"""Setting a job up: its inputs, its scoring, its pairs and its workers."""

"""A core's sizes and delays, and what it does on each clock: worked out in Python, and stored in ROMs."""

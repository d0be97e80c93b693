"""Stands for an outside program: a queue at check-in desks, from input.json to wait.txt."""

import json
import random
from pathlib import Path

PASSENGERS, GAP_MINUTES, SERVICE_MINUTES = 1000, 0.5, 2.0

given = json.loads(Path("input.json").read_text())
chance, free_at = random.Random(given["seed"]), [0.0] * given["desks"]
now = waited = 0.0
for _ in range(PASSENGERS):
    now += chance.expovariate(1 / GAP_MINUTES)
    desk = free_at.index(min(free_at))
    begins = max(now, free_at[desk])
    free_at[desk] = begins + chance.expovariate(1 / SERVICE_MINUTES)
    waited += begins - now
Path("wait.txt").write_text(str(waited / PASSENGERS))

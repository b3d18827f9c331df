"""The long runs of benchmarks/textbook_md.c that every level is held against."""

import json
from pathlib import Path

from pistoncore.model.chain import Chain

ROWS = [
    json.loads(line)
    for line in (Path(__file__).parent / "data" / "reference.jsonl").read_text().splitlines()
]


def chain_of(row):
    keys = ("pistons", "particles", "piston_mass", "left", "right")
    return Chain(**{key: row[key] for key in keys})


def label(row):
    return "n{pistons}-N{particles}-M{piston_mass}-TB{right}".format(**row)

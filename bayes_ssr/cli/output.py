"""Strict JSON on standard output."""

import json
import math


def print_json(data: object) -> None:
    """JSON has no NaN or infinity, so an undefined value or an open end is null."""

    def strict(value: object) -> object:
        if isinstance(value, dict):
            return {key: strict(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return [strict(entry) for entry in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(data), indent=2, allow_nan=False))

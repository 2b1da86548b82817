"""Times, amounts and names for jobs, as users write them. Each raises a ValueError that says what was expected."""

import math
import re
from typing import Any


def seconds(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    found = re.fullmatch(r"([\d.]+) *(s|m|min|h|d|)", value.strip().lower())
    if not found:
        raise ValueError('it should be seconds, or a time such as "90m" or "2h"')
    return float(found[1]) * {"m": 60, "h": 3600, "d": 86400}.get(found[2][:1], 1)


def walltime(value: Any) -> Any:
    """Slurm's own forms, in which a bare number is minutes; or ours, with a unit."""
    text = str(value).strip()
    if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?", text)):
        if not re.fullmatch(r"\d+(\.\d+)? *(s|m|min|h|d)", text.lower()):
            raise ValueError('it should be a time such as "90m", "4h" or "04:00:00"')
        return f"{math.ceil(seconds(text) / 60)}m"
    days, *parts = (part and int(part) for part in found.groups())
    units = (60, 1, 1 / 60) if found[1] or found[4] else (1, 1 / 60)
    return f"{math.ceil(1440 * (days or 0) + sum(unit * (part or 0) for unit, part in zip(units, parts)))}m"


def memory(value: Any) -> str:
    if not (found := re.fullmatch(r"(\d+(?:\.\d+)?) *([MGT])(?:I?B)?", str(value).strip().upper())):
        raise ValueError('it should be an amount with its unit, such as "16G"')
    return f"{found[1]}{found[2]}iB"


def name(value: Any) -> str:
    """It goes into a job's script, so it must not be able to say more than a name."""
    if isinstance(value, bool) or not re.fullmatch(r"\w[\w.,@+:-]*", str(value)):
        raise ValueError("it should be a name, with no spaces or quotes")
    return str(value)

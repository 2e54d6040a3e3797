"""Hours as times of day."""

import math


def clock(hours: float, seconds: bool = True) -> str:
    """8.25 as 08:15. Seconds show only where there are any, and hours run on past midnight."""
    if not math.isfinite(hours):
        return str(hours)
    minutes, rest = divmod(round(hours * 3600) if seconds else 60 * round(hours * 60), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{rest:02}" * bool(rest)

"""Numbers as people read them."""

from typing import Any


def number(value: Any) -> str:
    """Three significant figures, but counts in full."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 or value == int(value) else f"{value:.3g}"


def chance(share: float) -> str:
    """A few hundred particles cannot show certainty."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"

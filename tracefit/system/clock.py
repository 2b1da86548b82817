"""Moments as the local clock showed them."""

import datetime
from contextlib import suppress

EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


def moment_at(seconds: float, zone: datetime.tzinfo | None) -> datetime.datetime:
    """So long after 1970 began, in `zone` or else the local one.

    Windows knows no local time before 1970, so there the zone's offset in that year stands in.
    """
    with suppress(OSError):
        return datetime.datetime.fromtimestamp(seconds, zone)
    moment = EPOCH + datetime.timedelta(seconds=seconds)
    if zone:
        return moment.astimezone(zone)
    return moment.astimezone(EPOCH.replace(day=15).astimezone().tzinfo).replace(tzinfo=None)

"""Holiday calendars, schedules of payments, and interest-rate indices."""

from fastrisk.dates.calendars import Calendar, calendar
from fastrisk.dates.indices import Index, index
from fastrisk.dates.schedules import schedule

__all__ = ["Calendar", "Index", "calendar", "index", "schedule"]

"""The zone that a heading names."""

import pytest

from selfsched.history.zones import zone_in_heading


@pytest.mark.parametrize(
    ("heading", "zone"),
    [
        ("GMTINTERVALEND", "UTC"),
        ("HourUTC", "UTC"),
        ("MTU (CET/CEST)", "Europe/Brussels"),
        ("Time (UTC-05:00)", "Etc/GMT+5"),
        ("Time (Etc/GMT+6)", "Etc/GMT+6"),
        ("Time (UTC+5:30)", "Asia/Kolkata"),
        ("time [europe/oslo]", "Europe/Oslo"),
        ("Hour (CT)", "America/Chicago"),
        ("Date et heure", None),
        ("Date/Time", None),
    ],
)
def test_zone_in_heading(heading, zone):
    assert zone_in_heading(heading) == zone

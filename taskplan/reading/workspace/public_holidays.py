"""Each site's public holidays, from the setting `holidays`."""

import re
from collections.abc import Container
from datetime import date
from functools import lru_cache

from taskplan.reading.formats.files import refuse
from taskplan.reading.names import key, suggestion
from taskplan.schemas.findings import Level
from taskplan.schemas.problems import InputError, Problem

_OTHER_SITES = "*"
_MOST_REGIONS_LISTED = 20


def holidays_by_site(
    setting: str | dict[str, str] | None, sites: list[str], file: str, year: int
) -> tuple[dict[str, Container[date]], list[Problem]]:
    """Each site's holidays, and a warning for each country that needs its region. A site with no place has none."""
    places = {_OTHER_SITES: setting} if isinstance(setting, str) else setting or {}
    known = {_OTHER_SITES, *map(key, sites)}
    problems = [
        Problem(file, f"holidays names the unknown site {site!r}", suggestion(site, sites) + "Spell it as in machines.")
        for site in places
        if key(site) not in known
    ]
    found: dict[str, Container[date]] = {}
    for place in dict.fromkeys(places.values()):
        try:
            found[place] = _holidays_of(place, file) if place else ()
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    by_key = {key(site): found[place] for site, place in places.items()}
    countries = (place.strip().upper() for place in found if place and "-" not in place)
    warnings = [warning for country in countries if (warning := _warn_of_regions(country, year, file))]
    return {site: by_key.get(key(site), by_key.get(_OTHER_SITES, ())) for site in sites}, warnings


@lru_cache
def _warn_of_regions(country: str, year: int, file: str) -> Problem | None:
    """Only a note where the country's own list is right for some of its regions."""
    import holidays

    whole = holidays.country_holidays(country, years=year)
    regions = {name: holidays.country_holidays(country, name, years=year) for name in whole.subdivisions}
    differing = [name for name, days in regions.items() if set(days) != set(whole)]
    if not differing:
        return None
    first = differing[0]
    day = min(set(regions[first]) ^ set(whole))
    example = f"{day} is {'not ' * (day in whole)}one in {country}-{first}"
    message = f"the holidays of {country} differ by region ({example}), and only the national ones are skipped"
    choices = f", with one of {', '.join(regions)}" * (len(regions) <= _MOST_REGIONS_LISTED)
    fix = f'Name the region, as in holidays = "{country}-{first}"{choices}.'
    level: Level = "check" if len(differing) == len(regions) else "note"
    return Problem(file, message, fix, code="holidays_differ_by_region", level=level)


def _holidays_of(place: str, file: str) -> Container[date]:
    import holidays  # Slow to import, and most workspaces do without.

    country, _, region = place.strip().upper().partition("-")
    try:
        whole = holidays.country_holidays(country) if re.fullmatch("[A-Z]{2,3}", country) else None
    except NotImplementedError:
        whole = None
    if whole is None:
        fix = 'Write its ISO code, such as "FR", or "DE-BY" for a region.'
        raise refuse(file, f"holidays names {place!r}, which is no known country", fix)
    regions = {name.upper(): name for name in whole.subdivisions}
    if region and region not in regions:
        fix = f"Write {country} alone" + (f", or with one of {', '.join(regions)}." if regions else ".")
        raise refuse(file, f"holidays names {place!r}, which is no known region", fix)
    # Sweden's law counts every Sunday, which would cancel all of a row that repeats on Sundays.
    options = {"include_sundays": False} if hasattr(whole, "include_sundays") else {}
    return type(whole)(subdiv=regions.get(region), **options)  # type: ignore[arg-type]

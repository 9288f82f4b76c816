"""The reader's language and theme, and numbers, dates and ages as a page shows them."""

import re
from datetime import date, datetime
from typing import Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from flask import Flask, g, request
from markupsafe import Markup, escape
from werkzeug import Response

from station.amounts import amount
from station.files.reports.words import MONTHS
from station.text import LANGUAGES, Text, translate
from station.webconfig.portal import current_station

_PREFERENCES = {"lang": LANGUAGES, "theme": ("light", "dark", "auto")}
_YEAR_S = 365 * 86400
MISSING = "–"


def install_language(app: Flask) -> None:
    app.after_request(_remember)
    app.jinja_env.finalize = lambda value: say(value) if isinstance(value, Text) else value
    app.jinja_env.globals.update(_=_sentence, language=language, theme=theme, here_with=here_with)
    app.jinja_env.filters.update(
        say=say,
        coded=coded,
        local=local,
        number=number,
        amount=money,
        day=day,
        month=month,
        moment=moment,
        ago=ago,
    )


def language() -> str:
    """The one that the reader chose, else the browser's, else the station's."""
    if "language" not in g:
        wanted = (tag.replace("_", "-").split("-")[0] for tag in request.accept_languages.values())
        spoken = next((tag.lower() for tag in wanted if tag.lower() in LANGUAGES), None)
        g.language = _preference("lang") or spoken or current_station().settings.site.language
    return str(g.language)


def theme() -> str:
    return _preference("theme") or "auto"


def say(text: str) -> str:
    return translate(text, language()).replace(" %", "\N{NO-BREAK SPACE}%")


def coded(text: str) -> Markup:
    """A message, with the `commands` in it set as code. All else stays text."""
    safe = text if isinstance(text, Markup) else escape(say(text))
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(safe)))


def here_with(**changes: Any) -> str:
    """This page's query with some arguments changed; `None` drops one."""
    query = request.args.to_dict() | dict.fromkeys(_PREFERENCES) | changes
    return "?" + urlencode({name: value for name, value in query.items() if value is not None})


def number(value: float | None, digits: int = 1, unit: str = "") -> str:
    if value is None:
        return MISSING
    # Adding zero turns -0.0 into 0.0.
    shown = f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")
    return f"{shown}\N{NO-BREAK SPACE}{unit}" if unit else shown


def money(value: float | None) -> str:
    return MISSING if value is None else amount(value)


def day(when: date | str, year: bool = True) -> str:
    when = date.fromisoformat(when) if isinstance(when, str) else when
    return f"{when.day} {_month_name(when.month)}" + (f" {when.year}" if year else "")


def month(when: date | str) -> str:
    when = date.fromisoformat(f"{when}-01") if isinstance(when, str) else when
    return f"{_month_name(when.month)} {when.year}"


def local(time: datetime) -> datetime:
    if "zone" not in g:
        g.zone = ZoneInfo(current_station().settings.site.timezone)
    return time.astimezone(g.zone)


def moment(time: datetime, clock_only: str = "") -> str:
    """At the site. `clock_only` is a format for the time of day alone."""
    there = local(time)
    return f"{there:{clock_only}}" if clock_only else f"{day(there)}, {there:%H:%M}"


def ago(time: datetime | None) -> Text:
    if time is None:
        return Text("None yet")
    minutes = (current_station().clock.now() - time).total_seconds() / 60
    if minutes < -2:
        return Text("Later than the clock")
    if minutes < 1:
        return Text("Just now")
    if minutes < 120:
        return Text("{count} min ago", count=int(minutes))
    if minutes < 48 * 60:
        return Text("{count} hours ago", count=int(minutes / 60))
    return Text("{count} days ago", count=int(minutes / 1440))


def _month_name(number: int) -> str:
    return say(MONTHS[number - 1])


def _sentence(template: str, /, **values: Any) -> str:
    return say(Text(template, **values))


def _preference(name: str) -> str | None:
    given = (request.args.get(name), request.cookies.get(name))
    return next((value for value in given if value in _PREFERENCES[name]), None)


def _remember(response: Response) -> Response:
    for name, choices in _PREFERENCES.items():
        if request.args.get(name) in choices:
            response.set_cookie(name, request.args[name], _YEAR_S, httponly=True, samesite="Lax")
    return response

"""Numbers and dates as a language writes them. Each public method is a filter in the templates."""

from datetime import date, datetime, time

from babel import Locale
from babel.dates import format_date
from babel.numbers import format_decimal, get_decimal_symbol, get_group_symbol

from app.web.words import SHARES

UNKNOWN = "–"


class Formats:
    def __init__(self, language: str) -> None:
        self._locale = Locale.parse({"en": "en_GB"}.get(language, language))

    def number(self, value: float | None, decimals: int = 0) -> str:
        if value is None:
            return UNKNOWN
        pattern = f"#,##0.{'0' * decimals}" if decimals else "#,##0"
        return format_decimal(round(value, decimals) + 0, pattern, self._locale).replace("-", "−")

    def separators(self, number: str) -> str:
        """Of a number that is written as in English."""
        own = get_decimal_symbol(self._locale) + get_group_symbol(self._locale)
        return number.translate(str.maketrans(".,", own))

    def brief(self, value: float) -> str:
        """With the decimals that it needs."""
        return format_decimal(value, "#,##0.###", self._locale)

    def setting(self, value: float, name: str) -> str:
        """As it is typed."""
        return format_decimal(value, "#,##0.####%" if name in SHARES else "#,##0.######", self._locale)

    def signed(self, value: float, decimals: int = 0) -> str:
        rounded = round(value, decimals)
        return ("+" if rounded > 0 else "" if rounded < 0 else "±") + self.number(value, decimals)

    def km(self, metres: float) -> str:
        return self.number(metres / 1000, 1)

    def euros(self, amount: float | None) -> str:
        """In whole euros: the prices behind them are not known any better."""
        return (
            UNKNOWN if amount is None else f"{'−' * (round(amount) < 0)}€\N{NO-BREAK SPACE}{self.number(abs(amount))}"
        )

    def percent(self, share: float | None, decimals: int = 0) -> str:
        return UNKNOWN if share is None else f"{self.number(100 * share, decimals)}%"

    def chance(self, probability: float) -> str:
        """Never says that something is impossible or certain."""
        return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else self.percent(probability)

    def hours(self, hours: float) -> str:
        return "{}:{:02}".format(*divmod(round(60 * hours), 60))

    def clock(self, moment: datetime | time) -> str:
        return f"{moment:%H:%M}"

    def date_as(self, day: date, pattern: str) -> str:
        return format_date(day, pattern, self._locale)

    def day(self, day: date | None) -> str:
        return UNKNOWN if day is None else self.date_as(day, "EEE d MMM")

    def long_day(self, day: date) -> str:
        text = self.date_as(day, "EEEE d MMMM y")
        return text[0].upper() + text[1:]

    def moment(self, moment: datetime | None) -> str:
        return UNKNOWN if moment is None else f"{self.day(moment)}, {self.clock(moment)}"

    def country(self, code: str) -> str:
        return str(self._locale.territories.get(code, code))

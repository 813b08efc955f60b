"""The English of every message, by its code. It is also the key to the translations in app/web/locale.

A wording is a format string. Of a list of wordings, the first that a message has all values for is used. Besides
Python's own formats, a place can have these:

    {target:share}     0.975 as 97.5%
    {risk:chance}      likewise, in whole percents, and never impossible or certain
    {date:day}         a date, and {since:moment} a date and time, which a page writes as its language does
    {status:word}      one of Brim's own names, such as a status or a field, which a page translates
    {name:variant}     a backtest's variant, which a page names in plain words
    {name:field}       a field or an option of an import, which a page shows by its label
    {reason:label}     a weekday, a defect or a reason to skip a stop, which a page shows by its label
    {name:fraction}    a fraction, which a page translates unless the town named it
    {parts:clauses}    a list with semicolons in place of commas, and {parts:sentences} with spaces
    {parts:lines}      a list with each part on a line of its own

A wording that starts with "{field:word}: " is about that field, and a form shows the rest beside it.
Flags stand in brackets, as in "name its encoding (--encoding)", and a page leaves those out.
"""

from app.wording import commands, imports, notices, service, validation, verdicts

WORDINGS: dict[str, str | list[str]] = {
    **commands.WORDINGS,
    **imports.WORDINGS,
    **notices.WORDINGS,
    **service.WORDINGS,
    **validation.WORDINGS,
    **verdicts.WORDINGS,
}

"""The pack's last sheet: what an actuarial report must state, the checks, and the sign-off."""

from collections import Counter
from pathlib import PureWindowsPath

import numpy as np

from reserving_udfs.core.cells import label_text
from reserving_udfs.reports.formulas.pages import Page
from reserving_udfs.valuation.checks.check import ACCEPTED, NOT_DONE, PASS
from reserving_udfs.valuation.inputs.kinds import SIGNERS, STATEMENTS
from reserving_udfs.valuation.outputs.pack.report import Report, list_table, listed, say
from reserving_udfs.valuation.sheets.layout import heading


def assurance_sheet(report: Report) -> None:
    page = report.page("Basis and sign-off", "Basis, checks and sign-off")
    facts = {"basis": _basis(report), "reliance": _sources(report)}
    for name, title in STATEMENTS.items():
        if name == "commentary":  # it stands beside what is booked
            continue
        heading(page, title)
        if words := report.own_words(report.book.scope, name):
            say(page, words)
        else:
            say(page, "The actuary has not stated this.", "text review")
        say(page, facts.get(name, ""), "text remark")
    _checks(report, page)
    _sign_off(report, page)


def _basis(report: Report) -> str:
    settings = report.results.settings
    if not report.book.totals.has_reserve:
        return "Nothing is known of payments, so the figures are IBNR alone, without case estimates."
    rates = settings["rates"][~np.isnan(settings["rates"])]
    if rates.size:
        text = f"Discounted on a yield curve, with spot rates from {rates.min():.2%} to {rates.max():.2%}."
    elif settings.number("rate"):
        text = f"Discounted at {settings.number('rate'):.2%} a year."
    else:
        text = "No discount rate is set for the book."
    if own := [result.name for result in report.results.segments if result.segment.number("terms").any()]:
        text += f" On a yield curve of their own: {', '.join(own)}."
    if inflation := settings.number("inflation"):
        text += f" Further inflation is {inflation:.2%} a year."
    return f"{text} The risk adjustment is at a confidence level of {settings.number('confidence'):.1%}."


def _sources(report: Report) -> str:
    files = report.book.valuation.sources.files
    names = dict.fromkeys(f"{PureWindowsPath(file.path).name}, last changed {file.modified}" for file in files)
    return f"The data were read from {'; '.join(names)}." if names else ""


def _checks(report: Report, page: Page) -> None:
    checks, counts = report.checks, Counter(check.state for check in report.checks)
    opened, accepted = [own for own in checks if own.is_open], [own for own in checks if own.state == ACCEPTED]
    heading(page, "Checks")
    text = (
        f"Of {len(checks)} checks: {len(opened)} open, {len(accepted)} accepted with a reason, {counts[PASS]} passed, "
        f"and {counts[NOT_DONE]} not done."
    )
    if not report.has_saved_checks:
        text += " These are found from the workbook's inputs, and would not show an edited formula."
    for title in dict.fromkeys(own.title for own in checks if own.state == NOT_DONE):
        where = ", ".join(own.segment for own in checks if (own.title, own.state) == (title, NOT_DONE))
        text += f" Not done: {title[0].lower()}{title[1:]} ({where})."
    say(page, text)
    if opened:
        names = listed("Segment", [own.segment for own in opened], "label")
        states, found = [own.state for own in opened], [own.problem for own in opened]
        list_table(page, "Open checks", names, [listed("Result", states), listed("What is wrong", found)])
    if accepted:
        names = listed("Segment", [own.segment for own in accepted], "label")
        found, reasons = [own.problem for own in accepted], [own.reason for own in accepted]
        list_table(page, "Accepted checks", names, {listed("Finding", found): 5, listed("Reason", reasons): 0})


def _sign_off(report: Report, page: Page) -> None:
    def typed(part: str) -> list[str]:
        return [label_text(report.results.settings[f"{who}_{part}"].item()) for who in SIGNERS]

    columns = {
        listed("Name", typed("name")): 2,
        listed("Date", typed("date")): 2,
        listed("Code signed", typed("code")): 2,
        listed("State", [report.standing.signatures[who] for who in SIGNERS]): 0,
    }
    code = report.stored.number("book_code")
    remark = (
        ""
        if np.isnan(code)
        else f"The workbook's code was {code:.0f} when it was saved. Any change to it gives another."
    )
    list_table(page, "Sign-off", listed("", [who.capitalize() for who in SIGNERS], "label"), columns, remark)

"""The page of an audit."""

from rrapdsl.report.html import shared
from rrapdsl.report.html.page import Facts, Report, Section
from rrapdsl.report.text.certificate import audit_facts, audit_page
from rrapdsl.tasks.results.proof import Audit


def audit_report(audit: Audit) -> Report:
    sections = [Section("What was audited", [Facts(audit_facts(audit))])]
    return Report("audit", audit.title, shared.verdict_of(audit_page(audit)), (), (), sections)

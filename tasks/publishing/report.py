"""`report.html`: a run for people, in one file."""

from jinja2 import Environment, PackageLoader

from taskplan.tasks.publishing.runs import PublishedRun


def report_html(run: PublishedRun) -> str:
    templates = Environment(loader=PackageLoader("taskplan.tasks.publishing"), autoescape=True)
    return templates.get_template("report.html").render(run=run)

"""The report of a study of life data: which sections it has, and in what order."""

from pathlib import Path

from fleetlife.report import cells, shell
from fleetlife.report.blocks import Answer, Page, Section
from fleetlife.study import export, headline
from fleetlife.study.running import Results
from fleetlife.study.tables import TITLES


def write_page(results: Results, path: Path) -> None:
    lines, tables = headline.study_sentences(results), export.all_tables(results)
    answer = Answer(lines[:2], [], headline.study_warnings(results), lines[2:])
    sections = [Section(TITLES.get(n, n), [cells.any_table(n, t)]) for n, t in tables.items()]
    study, summary = results.study, export.summary(results)
    about = ("Fleet risk report", study.title, study.keys.description)
    shell.write(Page(*about, answer, sections, [], summary, tables), path, [study.path])

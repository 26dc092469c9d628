"""Fill the report's template."""

import datetime
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version

import jinja2
from markupsafe import Markup

from stategraph.compiler.plan import Plan
from stategraph.errors import Problem, StategraphError
from stategraph.render import diagram
from stategraph.render.digits import legend
from stategraph.render.equations import equations_of
from stategraph.render.plots import as_svg
from stategraph.render.report import rows
from stategraph.render.report.findings import Findings
from stategraph.render.summary import summarise
from stategraph.render.views.result import remarks
from stategraph.spec import Spec
from stategraph.studies.optimize import Optimum
from stategraph.studies.optimize.quantities import quantity

_MOST_CARDS, _MOST_COLUMNS = 9, 6
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__, "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class ReportPage:
    """A report. It states its own `problems`: a missed accuracy, or an optimum not found."""

    html: str = field(repr=False)
    problems: tuple[Problem, ...]


def page_of(
    plan: Plan, found: Findings, spec: Spec, source: str, overrides: Mapping[str, object]
) -> ReportPage:
    result, best = found.result, found.best
    measures = list(rows.measure_rows(plan, result, source))
    numbers = [row for row in measures if not row.is_curve]
    html = _TEMPLATES.get_template("page.html").render(
        title=spec.name or "Model report",
        description=spec.description,
        version=version("stategraph"),
        date=datetime.date.today().isoformat(),
        found=found,
        answers=numbers or measures,
        most_cards=_MOST_CARDS,
        horizon=quantity(result.times[-1], result.time_unit) if result.has_curves else "",
        best_values=_best_values(best) if isinstance(best, Optimum) else [],
        diagram=_part(lambda: _diagram(plan)),
        curves=_part(lambda: as_svg(result.plot())) if result.has_curves else None,
        curve_tables=_side_by_side(rows.curve_table(result)) if result.has_curves else [],
        best_table=Markup(best._repr_html_()) if best else None,
        best_plot=_part(lambda: as_svg(best.plot())) if best else None,
        parameters=rows.parameter_rows(plan, spec, source, overrides),
        definitions=plan.instance.network.definitions,
        overrides=overrides,
        equations=_part(lambda: equations_of(plan).html),
        measures=measures,
        remarks=list(remarks(result)),
        legend=legend([result]),
        summary=summarise(plan),
        source=source.splitlines(),
        digest=hashlib.sha256(source.encode(errors="replace")).hexdigest(),
    )
    return ReportPage(html, found.misses + found.obstacles)


def _part(make: Callable[[], str]) -> Markup:
    """Markup that a renderer has escaped; or, if it cannot make that part, the reason."""
    try:
        return Markup(make())
    except StategraphError as error:
        return Markup('<p class="note">Left out: {}</p>').format(error)


def _diagram(plan: Plan) -> str:
    svg: str = diagram.draw(plan, None, False, None, False).pipe("svg", encoding="utf-8")
    return svg[svg.index("<svg") :]


def _best_values(best: Optimum) -> list[tuple[str, str]]:
    digits = 3 if best.search.is_simulated else 6
    return [
        (name, quantity(value, best.search.units[name], digits))
        for name, value in best.parameters.items()
    ]


def _side_by_side(columns: list[list[str]]) -> list[list[tuple[str, ...]]]:
    """The rows of tables that each fit on paper, and each start with the times."""
    times, *curves = columns
    groups = (curves[at : at + _MOST_COLUMNS] for at in range(0, len(curves), _MOST_COLUMNS))
    return [list(zip(times, *group, strict=True)) for group in groups]

"""One network at other values of its parameters. A network pickles, so workers can take it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from stategraph.compiler.instance import instantiate
from stategraph.compiler.network import Formula, Network
from stategraph.compiler.plan import Plan, make_plan
from stategraph.errors import Place, Report, mistake, suggestion
from stategraph.expressions.tree import Number, Variable
from stategraph.measures.prepare import check_long_runs


def plan_at(
    network: Network, values: Mapping[str, float], measures: Mapping[str, Formula] | None = None
) -> Plan:
    """Parameters that are derived from these follow them. Raises `ModelError` for a bad point."""
    parameters, report = dict(network.parameters), Report()
    for name, value in values.items():
        number = Number(float(value), place=Place(f"{name}={value:.12g}"))
        parameters[Variable(name)] = Formula(number, number, f"{value:.12g}", number.place)
    measures = network.measures if measures is None else dict(measures)
    instance = instantiate(replace(network, parameters=parameters, measures=measures), report)
    plan = make_plan(instance, report)
    check_long_runs(plan, report)
    report.raise_problems()
    return plan


def with_measures(plan: Plan, measures: Mapping[str, Formula]) -> Plan:
    """Its blocks do not depend on them. Raises `ModelError` for one that has no meaning."""
    network, report = replace(plan.instance.network, measures=dict(measures)), Report()
    plan = replace(plan, instance=replace(plan.instance, network=network))
    check_long_runs(plan, report)
    report.raise_problems()
    return plan


def require_parameters(network: Network, names: Iterable[str]) -> None:
    known = [variable.name for variable in network.parameters]
    for name in names:
        if name not in known:
            cure = suggestion(name, known, "Add it to `parameters`.")
            raise mistake(Place(name), f"`{name}` is not a parameter.", cure)

"""The `solve` command."""

from stategraph.cli import options
from stategraph.cli.output import Output, protect_model


def solve(
    model: options.ModelName,
    settings: options.Settings = None,
    times: options.Times = None,
    tol: options.Tolerance = None,
    method: options.Method = "auto",
    max_states: options.MaxStates = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
    output: options.ResultFile = None,
    plotted: options.Plotted = None,
) -> None:
    """Compute a model's measures, each with its error and method.

    \b
    Examples:
      stategraph solve instrument_kit
      stategraph solve instrument_kit --set "checked.T=2 weeks" --times 0,30d,1year
      stategraph solve survivability -o curves.csv
      stategraph solve drifting_gauge -o curves.png
    """
    shown = Output(output, as_json, plotted)
    protect_model(model, output)
    opened = options.open_model(model, settings)
    listed = options.split_times(times)
    shown.show_reached(
        lambda: opened.solve(
            times=listed, tol=tol, method=method, seed=seed, max_states=max_states
        ),
        opened.spec.name,
    )

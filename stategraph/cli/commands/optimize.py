"""The `optimize` command."""

from stategraph.cli import options
from stategraph.cli.output import Output, protect_model


def optimize(
    model: options.ModelName,
    settings: options.Settings = None,
    tol: options.Tolerance = None,
    method: options.Method = "auto",
    max_states: options.MaxStates = None,
    seed: options.Seed = None,
    workers: options.Processes = None,
    as_json: options.Json = False,
    output: options.ResultFile = None,
) -> None:
    """Find the best parameters, by the model's `optimize` block.

    \b
    Examples:
      stategraph optimize verification
      stategraph optimize verification -o optimum.png
      stategraph optimize drifting_gauge --set "limit=1 %"
    """
    shown = Output(output, as_json)
    protect_model(model, output)
    opened = options.open_model(model, settings)
    found = opened.optimize(
        tol=tol, method=method, seed=seed, max_states=max_states, workers=workers
    )
    shown.show(found, opened.spec.name)

"""Unlike units that share one repairer, a chain of 2^K states: the whole command, beside Storm."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import STATEGRAPH, run
from benchmarks.table import Row, faster, figure, gap_between

UNITS = 20
STORM = """
import json, sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1])
asked = 'LRA=? ["serving"]; P=? [F[100,100] "serving"]; T=? [F !"serving"]'
properties = stormpy.parse_properties(asked, program)
model = stormpy.build_model(program, properties)
results = (stormpy.model_checking(model, each, only_initial_states=True) for each in properties)
print(json.dumps([float(result.get_value(model.initial_states[0])) for result in results]))
"""


def failure_rate(i: int) -> str:
    return f"{0.001 * (1 + i / 10):.6g}"


def repair_rate(i: int) -> str:
    return f"{0.1 * (1 + i / 20):.6g}"


def as_yaml(units: int) -> str:
    lines = [f"name: {units} unlike units that share one repairer, by priority", "components:"]
    for i in range(units):
        free = " and ".join(f"u{j}.up" for j in range(i))
        guard = f", when: {free}" if free else ""
        lines += [
            f"  u{i}:",
            "    states: [up, down]",
            "    transitions:",
            f"      - {{from: up, to: down, rate: {failure_rate(i)}}}",
            f"      - {{from: down, to: up, rate: {repair_rate(i)}{guard}}}",
        ]
    lines += [
        "define:",
        "  serving: " + " + ".join(f"u{i}.down" for i in range(units)) + " <= 2",
        "measures:",
        "  availability: long_run(P(serving))",
        "  at_100: at(P(serving), 100)",
        "  mttf: mean_time_to(not serving)",
    ]
    return "\n".join(lines)


def as_prism(units: int) -> str:
    """Storm's dialect: `<>` marks a command with a rate."""
    lines = ["ctmc"]
    for i in range(units):
        guard = " & ".join([f"x{j}=0" for j in range(i)] + [f"x{i}=1"])
        lines += [
            f"module u{i}",
            f"  x{i} : [0..1] init 0;",
            f"  <> x{i}=0 -> {failure_rate(i)} : (x{i}'=1);",
            f"  <> {guard} -> {repair_rate(i)} : (x{i}'=0);",
            "endmodule",
        ]
    lines.append('label "serving" = ' + "+".join(f"x{i}" for i in range(units)) + "<=2;")
    return "\n".join(lines)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder) / "model.yaml").write_text(as_yaml(UNITS))
        (program := Path(folder) / "model.prism").write_text(as_prism(UNITS))
        commands = (
            (STATEGRAPH, "solve", model, "--tol", "1e-6", "--json"),  # Storm's default precision
            (sys.executable, "-c", STORM, program),
        )
        rounds = [[run(*command) for command in commands] for _ in range(2)]
    ours, storm = (min(runs, key=lambda each: each.seconds) for runs in zip(*rounds, strict=True))
    measures = json.loads(ours.output)["measures"].values()
    assert all(measure["method"] == "markov" for measure in measures)
    answers = zip(measures, json.loads(storm.output.splitlines()[-1]), strict=True)
    gap = max(gap_between(measure["value"], theirs, 1e-4) for measure, theirs in answers)
    job = f"Chain of 2^{UNITS} states"
    yield faster(job, "Storm", [ours.seconds, storm.seconds], 3, gap)
    share = ours.megabytes / storm.megabytes
    memory = f"{figure(ours.megabytes)} MB", f"Storm {figure(storm.megabytes)} MB"
    yield Row(f"{job}, memory", *memory, f"{figure(share)}× as much", "< 1", share < 1, gap)
